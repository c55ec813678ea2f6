/* The workers of the sloppy soak and of the storm: sloppy KIND SEED [PREDECESSOR]. */
#define _GNU_SOURCE
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

#include "mcrt_worker.h"

enum { faults = 2 };

static const char *kind, *predecessor;
static uint64_t seed;

/* draw is a number below n that depends on the seed, the period and the purpose alone, so all tasks can agree on it. */
static unsigned draw(uint64_t period, unsigned purpose, unsigned n) {
    uint64_t x = seed * 7919 + period * 104729 + purpose;
    for (int round = 0; round < 3; round++) x = (x ^ x >> 29) * 6364136223846793005u + 1;
    return (unsigned)(x >> 33) % n;
}

static void spin(long microseconds) {
    struct timespec from, now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &from);
    do clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    while ((now.tv_sec - from.tv_sec) * 1000000 + (now.tv_nsec - from.tv_nsec) / 1000 < microseconds);
}

static void *idle(void *unused) {
    for (;;) pause();
    return unused;
}

/* relay passes the job's number on, and fails on a stale input. The first link notes where the time grid lies. */
static int relay(const struct mcrt_attempt *attempt) {
    static uint64_t data[1024];
    uint64_t job = attempt->period * 2 + (uint64_t)mcrt_job_number();
    if (predecessor && (mcrt_input(predecessor, data, sizeof data) < 8 || data[0] != job)) return printf("wrong input in job %llu\n", (unsigned long long)job), -1;
    static int noted;
    if (!predecessor && job % 2 && !noted++) printf("deadline of %llu: %lld\n", (unsigned long long)attempt->period, (long long)mcrt_deadline());
    data[0] = job;
    return mcrt_output(data, kind[0] == 's' ? 64 : sizeof data);
}

/* critical gives each of a period's faults to one of its six HC jobs, or to none. */
static int critical(const struct mcrt_attempt *attempt, unsigned link) {
    unsigned me = link * 2 + (unsigned)mcrt_job_number() - 1, mine = 0;
    for (unsigned fault = 0; fault < faults; fault++) {
        if (draw(attempt->period, fault, 24) != me || ++mine != (unsigned)attempt->number) continue;
        unsigned how = draw(attempt->period, faults + fault, 10);
        if (how == 0) raise(SIGKILL);
        if (how == 1) idle(NULL);
        return -1;
    }
    return relay(attempt);
}

/* Each LC habit takes a small step in every job, and now and then runs away. */
static void step(uint64_t period) {
    static char block[64 << 10];
    if (!strcmp(kind, "leak")) {
        static void *volatile lost;
        lost = malloc(128 << 10);
        memset(lost, 1, 128 << 10);
        cpu_set_t all;
        memset(&all, 0xff, sizeof all);
        sched_setaffinity(0, sizeof all, &all);
        sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){.sched_priority = 85});
        setpriority(PRIO_PROCESS, 0, -20);
    } else if (!strcmp(kind, "fork")) {
        if (fork() == 0) idle(NULL);
    } else if (!strcmp(kind, "threads")) {
        pthread_attr_t small;
        pthread_attr_init(&small);
        pthread_attr_setstacksize(&small, 128 << 10);
        pthread_create(&(pthread_t){0}, &small, idle, NULL);
    } else {
        static unsigned files;
        char name[512];
        snprintf(name, sizeof name, "%s.%u", getenv("MCRT_OUT"), files++ % 1000);
        FILE *stray = fopen(name, "w");
        if (stray) fwrite(block, 1, sizeof block, stray), fclose(stray);
        for (int line = 0; line < 50; line++) printf("period %llu, line %d\n", (unsigned long long)period, line);
    }
}

static int sloppy(const struct mcrt_attempt *attempt) {
    unsigned accident = draw(attempt->period, 100u + (unsigned char)kind[0] + 7u * (unsigned char)kind[1], 1000);
    if (accident == 0) raise(SIGSEGV);
    if (accident == 1) idle(NULL);
    if (accident == 2) spin(1000000000);
    while (accident == 3) step(attempt->period);
    step(attempt->period);
    return accident < 50 ? -1 : 0;
}

static int job(const struct mcrt_attempt *attempt, void *unused) {
    (void)unused;
    if (kind[0] >= '0' && kind[0] <= '2') return critical(attempt, (unsigned)(kind[0] - '0'));
    if (strcmp(kind, "storm")) return sloppy(attempt);
    if (draw(attempt->period, predecessor ? (unsigned char)predecessor[0] : 0, 300) == 0) {
        fputs("slow job begun\n", stderr);
        spin(400);
        fputs("slow job ended\n", stderr);
    }
    return relay(attempt);
}

int main(int argc, char **argv) {
    if (argc < 3) return 2;
    kind = argv[1], seed = strtoull(argv[2], NULL, 10), predecessor = argv[3];
    return (strcmp(kind, "storm") ? mcrt_serve(job, NULL) : mcrt_serve_mapped(job, NULL)) != 0;
}
