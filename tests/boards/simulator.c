/* Runs a flash image in simavr. GPIOR1 is joined to the files "requests" and "answers". A write to
 * GPIOR2 starts or stops counting, or halts; reads then give the instructions and the cycles. */
#include <simavr/sim_avr.h>
#include <simavr/sim_io.h>
#include <stdio.h>

enum { GPIOR1 = 0x4a, GPIOR2 = 0x4b, HALT = 2 };

static FILE *requests, *answers;
static uint64_t instructions, first_instruction, first_cycle, counts;
static int halted;

static uint8_t receive(avr_t *avr, avr_io_addr_t at, void *unused) { return getc(requests); }
static void send(avr_t *avr, avr_io_addr_t at, uint8_t byte, void *unused) { putc(byte, answers); }

static uint8_t next_count(avr_t *avr, avr_io_addr_t at, void *unused)
{
    uint8_t byte = counts;
    counts >>= 8;
    return byte;
}

static void signal_of(avr_t *avr, avr_io_addr_t at, uint8_t byte, void *unused)
{
    halted = byte == HALT;
    counts = (avr->cycle - first_cycle) << 32 | (instructions - first_instruction);
    first_instruction = instructions;
    first_cycle = avr->cycle;
}

int main(int count, char **arguments)
{
    avr_t *avr = avr_make_mcu_by_name(arguments[1]);
    avr_init(avr);
    avr->codeend = fread(avr->flash, 1, avr->flashend + 1, fopen(arguments[2], "rb"));
    requests = fopen("requests", "rb");
    answers = fopen("answers", "wb");
    avr_register_io_read(avr, GPIOR1, receive, NULL);
    avr_register_io_write(avr, GPIOR1, send, NULL);
    avr_register_io_read(avr, GPIOR2, next_count, NULL);
    avr_register_io_write(avr, GPIOR2, signal_of, NULL);
    while (!halted && avr_run(avr) == cpu_Running) instructions++;
    return fclose(answers) || !halted;
}
