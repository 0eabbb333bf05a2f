/* Reads little-endian float32 samples on stdin, all channels of one sample after another, and
 * prints the CSV of `myoguard predict`. Each row is written as soon as it is decided. */
#include <stdio.h>
#include <string.h>

#include "@name@.h"
#include "table.h"

enum { CHANNELS = @NAME@_CHANNELS, BYTES = 4 };

/* Rounded, and without trailing zeros. */
static void print_number(double value, int decimals)
{
    char text[64];
    int length = snprintf(text, sizeof text, ",%.*f", decimals, value);
    while (text[length - 1] == '0' && text[length - 2] != '.') length--;
    fwrite(text, 1, (size_t)length, stdout);
}

static void print_truth(bool value) { fputs(value ? ",True" : ",False", stdout); }

static void print_row(unsigned long long end, const myoguard_decision *decision)
{
    printf("%llu", end);
    print_number((double)end / table_rate_hz, 4);
    printf(",%s", table_gestures[decision->gesture]);
    print_number((double)decision->confidence, 6);
    print_truth(decision->accepted);
    for (int c = 0; c < CHANNELS; c++) print_number((double)decision->fault[c], 4);
    print_number((double)decision->intensity, 4);
    print_truth(decision->unfamiliar);
    print_number((double)decision->speed, 4);
    printf(",%s", myoguard_reason_word(decision->reason));
    print_truth(decision->trigger);
    print_truth(decision->awake);
    putchar('\n');
}

static float little_endian(const unsigned char *bytes)
{
    uint32_t bits = 0;
    float value;
    for (int i = 0; i < BYTES; i++) bits |= (uint32_t)bytes[i] << 8 * i;
    memcpy(&value, &bits, sizeof value);
    return value;
}

int main(int argc, char **argv)
{
    static float memory[@NAME@_FLOATS];
    unsigned char bytes[CHANNELS * BYTES];
    unsigned long long samples = 0;
    myoguard_state state;
    myoguard_decision decision;
    size_t got;
    if (argc > 1) {
        fprintf(stderr, "usage: %s < SAMPLES\nThey are float32, in %d channels.\n", argv[0],
                CHANNELS);
        return 2;
    }

    myoguard_start(&state, &@name@, memory);
    for (size_t i = 0; i < sizeof table_heads / sizeof *table_heads; i++)
        printf("%s%s", i ? "," : "", table_heads[i]);
    putchar('\n');
    while ((got = fread(bytes, 1, sizeof bytes, stdin)) == sizeof bytes) {
        float sample[CHANNELS];
        for (int c = 0; c < CHANNELS; c++) sample[c] = little_endian(bytes + c * BYTES);
        myoguard_push(&state, sample);
        samples++;
        if (!myoguard_decide(&state, &decision)) continue;
        print_row(samples, &decision);
        if (fflush(stdout)) return 1;
    }
    if (ferror(stdin)) {
        perror("error: stdin");
        return 1;
    }
    if (got)
        fprintf(stderr, "error: stdin ends within sample %llu. Is it float32 in %d channels?\n",
                samples + 1, CHANNELS);
    return got ? 2 : 0;
}
