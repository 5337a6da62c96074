/* An ATmega under simulator.c, which watches two of its spare registers. */
#include <avr/io.h>

static void receive(void *data, uint16_t size)
{
    for (uint8_t *byte = data; size--;) *byte++ = GPIOR1;
}

static void send(const void *data, uint16_t size)
{
    for (const uint8_t *byte = data; size--;) GPIOR1 = *byte++;
}

static void halt(void) { GPIOR2 = 2; }
static inline void start_counting(void) { GPIOR2 = 1; }
static inline __attribute__((always_inline)) uint8_t *stack_pointer(void) { return (uint8_t *)SP; }

static inline void stop_counting(uint32_t *instructions, uint32_t *cycles)
{
    GPIOR2 = 0;
    for (int i = 0; i < 4; i++) ((uint8_t *)instructions)[i] = GPIOR2;
    for (int i = 0; i < 4; i++) ((uint8_t *)cycles)[i] = GPIOR2;
}
