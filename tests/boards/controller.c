/* What a user's program would hold of the controller. Its size is the flash that is reported. */
#include "controller.h"

robabst_memory memory;

void reset(void) { robabst_reset(&memory); }

int step(const robabst_real *x, robabst_real *u, robabst_real *duration)
{
    return robabst_step(&memory, x, u, duration);
}
