/* A source file other than the one that calls mcrt_serve. */
#define _POSIX_C_SOURCE 200809L
#include "mcrt_worker.h"

#include <time.h>

void describe_job(void) {
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    if (mcrt_deadline() == 0)
        printf("job %d, no deadline", mcrt_job_number());
    else
        printf("job %d, %lld min left", mcrt_job_number(), (mcrt_deadline() / 1000000000 - now.tv_sec) / 60);
}
