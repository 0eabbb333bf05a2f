/* Replays the file `signal` through an exported model, and writes a row of floats to the file
 * `decisions` for each step. It runs on the host, and on an emulated Cortex-M4F. */
#define _POSIX_C_SOURCE 199309L
#include <stdio.h>

#include "myoguard_model.h"

enum { CHANNELS = MYOGUARD_MODEL_CHANNELS };

#ifdef __ARM_ARCH_7EM__
#define REGISTER(address) (*(volatile uint32_t *)(address))
enum { TICK_MASK = 0xFFFFFF, INSTRUCTIONS_A_TICK = 40, PAINTED_WORDS = 2048, PAINT = 0x5EEDF00D };

extern void _start(void);

static void reset(void)
{
    REGISTER(0xE000ED88) |= 0xFu << 20; /* Switches the floating-point unit on. */
    REGISTER(0xE000E014) = TICK_MASK;   /* SysTick counts down, with the processor's clock. */
    REGISTER(0xE000E010) = 5;
    __asm volatile("dsb; isb");
    _start();
}

__attribute__((section(".vectors"), used)) static const struct {
    uint32_t stack;
    void (*reset)(void);
} vectors = {0x20400000, reset};

static uint32_t now(void) { return REGISTER(0xE000E018); }
static float since(uint32_t then)
{
    return (float)(((then - now()) & TICK_MASK) * INSTRUCTIONS_A_TICK);
}

/* Paints the free stack, and returns how many bytes of the last paint were overwritten. */
__attribute__((noinline)) static float repaint(void)
{
    volatile uint32_t *top;
    int used = 0;
    __asm volatile("mov %0, sp" : "=r"(top));
    for (int i = 1; i <= PAINTED_WORDS; i++) {
        if (top[-i] != PAINT) used = i;
        top[-i] = PAINT;
    }
    return (float)(4 * used);
}
#else
#include <time.h>

static uint32_t now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (uint32_t)time.tv_sec * 1000000000u + (uint32_t)time.tv_nsec;
}
static float since(uint32_t then) { return (float)(now() - then); }
static float repaint(void) { return 0; }
#endif

int main(void)
{
    static float memory[MYOGUARD_MODEL_FLOATS], block[4096][CHANNELS];
    const myoguard_constants *model = &myoguard_model;
    FILE *signal = fopen("signal", "rb"), *out = fopen("decisions", "wb");
    myoguard_state state;
    myoguard_decision d;
    if (!signal || !out) return 1;

    myoguard_start(&state, model, memory);
    size_t count = (size_t)model->width;
    for (; fread(block, sizeof *block, count, signal) == count; count = (size_t)model->step) {
        repaint();
        const uint32_t then = now();
        for (size_t i = 0; i < count; i++) myoguard_push(&state, block[i]);
        if (!myoguard_decide(&state, &d)) return 1;
        const float cost = since(then), stack = repaint() + (float)(sizeof state + sizeof d);
        const float row[] = {cost,    stack,           (float)d.gesture, d.accepted,  d.trigger,
                             d.awake, (float)d.reason, d.confidence,     d.intensity, d.speed};
        fwrite(row, sizeof row, 1, out);
        fwrite(d.fault, sizeof *d.fault, CHANNELS, out);
    }
    return fclose(out) != 0;
}
