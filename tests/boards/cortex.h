/* QEMU's mps2-an386, a Cortex-M4F. The files "requests" and "answers" are reached by semihosting. */
#define REGISTER(address) (*(volatile uint32_t *)(address))
#define SYSTICK REGISTER(0xe000e018)

enum { OPEN = 1, WRITE = 5, READ = 6, EXIT = 0x18, FINISHED = 0x20026 };

static uint32_t requests, answers, started;
int main(void);

static inline uint32_t host(uint32_t call, const void *arguments)
{
    register uint32_t r0 __asm__("r0") = call;
    register const void *r1 __asm__("r1") = arguments;
    __asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}

static uint32_t ask(uint32_t call, uint32_t a, uint32_t b, uint32_t c)
{
    uint32_t arguments[] = {a, b, c};
    return host(call, arguments);
}

static void receive(void *data, uint32_t size) { ask(READ, requests, (uint32_t)data, size); }
static void send(const void *data, uint32_t size) { ask(WRITE, answers, (uint32_t)data, size); }
static void halt(void) { host(EXIT, (void *)FINISHED); }
static inline void start_counting(void) { started = SYSTICK; }

/* Under -icount shift=7 an instruction takes 128 ns, and SysTick counts down once in 40 ns. */
static inline void stop_counting(uint32_t *instructions, uint32_t *cycles)
{
    *instructions = ((started - SYSTICK) & 0xffffff) * 40 / 128;
    *cycles = 0;
}

static inline __attribute__((always_inline)) uint8_t *stack_pointer(void)
{
    uint8_t *pointer;
    __asm__ volatile("mov %0, sp" : "=r"(pointer));
    return pointer;
}

void boot(void)
{
    REGISTER(0xe000ed88) |= 0xf << 20; /* the FPU */
    REGISTER(0xe000e014) = 0xffffff;
    REGISTER(0xe000e010) = 5; /* SysTick, on the processor's clock */
    requests = ask(OPEN, (uint32_t) "requests", 1, 8);
    answers = ask(OPEN, (uint32_t) "answers", 5, 7);
    main();
}

__attribute__((section(".vectors"), used)) static void *const vectors[] = {(void *)0x20010000, boot};
