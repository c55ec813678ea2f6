/* Counts its passes in its state, and prints what it finds. tally_test.go has the same in Go, and says what its variables mean. */
#include <sys/wait.h>

#include "mcrt_worker.h"

enum { SIZE = 8 };

static const char *variable(const char *name) { return getenv(name) ? getenv(name) : ""; }

static int job(const struct mcrt_attempt *attempt, void *context) {
    static char *last, large[1 << 13];
    const char *giver = variable("GIVER"), *slip = attempt->period == 2 && attempt->number == 1 ? variable("SLIP") : "", *seen = NULL;
    char state[SIZE + 1] = "0", copied[SIZE + 1] = "-", path[4096], *room;
    size_t size = 0, frame = (size_t)atoi(variable("FRAME")); /* the length of an output that it does not read again */
    FILE *file;

    (void)context;
    if (!frame && mcrt_state(state, SIZE) < 0) return 1;
    if (*giver && (seen = (const char *)mcrt_view(giver, &size)) && (mcrt_input(giver, copied, SIZE) != (ssize_t)size || memcmp(seen, copied, size) != 0)) return 1;
    snprintf(path, sizeof path, "%s/%s", variable("MCRT_IN"), *giver ? giver : variable("MCRT_TASK"));
    printf("%llu.%d state %d input %d%s\n", attempt->period, attempt->number, atoi(state), atoi(copied), access(path, F_OK) == 0 ? " file" : "");
    fflush(stdout);
    if (!(room = (char *)mcrt_lend(frame ? frame : SIZE + 1))) return 1;
    snprintf(room, SIZE + 1, "%8d", atoi(state) % 1000000 + 1);
    if (strcmp(slip, "stale") == 0) *(volatile char *)last = '9';
    if (strcmp(slip, "input") == 0) *(volatile char *)(uintptr_t)seen = '9';
    if (strcmp(slip, "past") == 0) *(volatile char *)(room + sysconf(_SC_PAGESIZE)) = '9';
    if (strcmp(slip, "large") == 0) return mcrt_output(large, sizeof large);
    if (strcmp(slip, "none") == 0) return 0;
    if (strcmp(slip, "file") == 0 || (strcmp(variable("SLIP"), "none") == 0 && attempt->period == 1)) {
        if (!(file = fopen(variable("MCRT_OUT"), "w")) || fputs("50", file) < 0 || fclose(file) != 0) return 1;
        if (*slip) return 0;
    }
    if (strcmp(slip, "relend") == 0) return mcrt_output(room, SIZE) != 0 || !memset(mcrt_lend(SIZE), '9', SIZE);
    if (strcmp(slip, "fork") == 0) {
        if (fork() == 0) _exit(mcrt_output(room, SIZE));
        return wait(NULL) < 0;
    }
    last = room;
    if (frame) return mcrt_output(room, frame);
    return mcrt_output(room, SIZE) != 0 || strcmp(slip, "fault") == 0;
}

int main(void) { return mcrt_serve(job, NULL) != 0; }
