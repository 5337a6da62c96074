/* Answers the requests of run.py, on either board. Both are little-endian. */
#include "controller.h"

enum { END, RESET, STEP, PLACE };
enum { STACK = 800, PAINT = 0xa5 };

extern robabst_memory memory;
void reset(void);
int step(const robabst_real *x, robabst_real *u, robabst_real *duration);

#ifdef __AVR__
#include "atmega.h"
#else
#include "cortex.h"
#endif

static struct {
    robabst_real input[ROBABST_INPUTS], duration;
    uint32_t status, instructions, cycles;
} answer;
static robabst_real measurement[ROBABST_STATES];
static int32_t place[1 + ROBABST_AXES];

/* Sets the memory state, and a landing of one grid index. */
static void set_memory(void)
{
    reset();
    memory.state = (uint16_t)place[0];
#if ROBABST_TRACKED
    memory.landed = 1;
    for (int i = 0; i < 2 * ROBABST_AXES; i++) memory.landing[i / 2][i % 2] = place[1 + i / 2];
#endif
}

int main(void)
{
    volatile uint8_t *bottom = stack_pointer() - STACK;
    uint32_t used = STACK;
    uint8_t request;
    for (int i = 0; i < STACK; i++) bottom[i] = PAINT;
    while (receive(&request, 1), request != END) {
        if (request == RESET) reset();
        if (request == PLACE) receive(place, sizeof place), set_memory();
        if (request == STEP) {
            receive(measurement, sizeof measurement);
            start_counting();
            answer.status = (uint32_t)step(measurement, answer.input, &answer.duration);
            stop_counting(&answer.instructions, &answer.cycles);
            send(&answer, sizeof answer);
        }
    }
    while (bottom[STACK - used] == PAINT) used--;
    send(&used, sizeof used);
    halt();
    return 0;
}
