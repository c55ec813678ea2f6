/* Makes a C99 or C++ program a resident task of mcrt. There is nothing to link.
 *
 *     static int job(const struct mcrt_attempt *attempt, void *context) {
 *         long count = 0;
 *         if (mcrt_state(&count, sizeof count) < 0) return -1;
 *         count++;
 *         return mcrt_output(&count, sizeof count);
 *     }
 *     int main(void) { return mcrt_serve(job, NULL) != 0; }
 *
 * mcrt may kill a worker at any instant and give the retry to another process, so whatever must
 * last belongs in the task's output, which comes back as its state.
 * Nothing here allocates once the worker is ready. Names that end in an underscore are private.
 */
#ifndef MCRT_WORKER_H
#define MCRT_WORKER_H

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/types.h>
#include <unistd.h>

/* One request to do the task's job. mcrt_job_number and mcrt_deadline tell the rest. */
struct mcrt_attempt {
    unsigned long long period; /* since the daemon's start, from 1 */
    int number;                /* among the job's attempts, from 1 */
    int high;                  /* 1 if the system is in HI mode */
};

enum { MCRT_LINK_ = 3 };

/* Of the attempt under way. They are weak, so that all of a program's source files share them. */
extern unsigned long long mcrt_job_number_, mcrt_deadline_;
__attribute__((weak)) unsigned long long mcrt_job_number_ = 0, mcrt_deadline_ = 0;

static inline int mcrt_fail_(int cause) {
    errno = cause;
    return -1;
}

static inline int mcrt_close_(int fd, int cause) {
    close(fd);
    return mcrt_fail_(cause);
}

static inline ssize_t mcrt_read_(int fd, void *buffer, size_t size) {
    ssize_t n;
    do n = read(fd, buffer, size);
    while (n < 0 && errno == EINTR);
    return n;
}

/* Reads the checked output of the named predecessor. Returns its length, or -1 with errno set:
 * ENOENT if there is none, EFBIG if it is longer than size.
 * Like mcrt_state and mcrt_output, it also serves a task's command or checker. */
static inline ssize_t mcrt_input(const char *task, void *buffer, size_t size) {
    const char *folder = getenv("MCRT_IN");
    char path[4096], extra;
    size_t length = 0;
    ssize_t n = 1;
    int fd;

    if (!folder || !task) return mcrt_fail_(EINVAL);
    if ((size_t)snprintf(path, sizeof path, "%s/%s", folder, task) >= sizeof path) return mcrt_fail_(ENAMETOOLONG);
    if ((fd = open(path, O_RDONLY)) < 0) return -1;
    while (length < size && (n = mcrt_read_(fd, (char *)buffer + length, size - length)) > 0) length += (size_t)n;
    if (n > 0) n = mcrt_read_(fd, &extra, 1);
    if (n != 0) return mcrt_close_(fd, n > 0 ? EFBIG : errno);
    close(fd);
    return (ssize_t)length;
}

/* Reads this task's own last output that passed its check, as mcrt_input does.
 * If none has yet, it returns 0 and leaves the buffer alone. */
static inline ssize_t mcrt_state(void *buffer, size_t size) {
    ssize_t n = mcrt_input(getenv("MCRT_TASK"), buffer, size);
    return n < 0 && errno == ENOENT ? 0 : n;
}

/* Sets the attempt's result. No other task sees it unless the attempt passes its check.
 * Returns 0, or -1 with errno set. */
static inline int mcrt_output(const void *data, size_t size) {
    const char *path = getenv("MCRT_OUT");
    size_t written = 0;
    int fd;

    if (!path) return mcrt_fail_(EINVAL);
    if ((fd = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0644)) < 0) return -1;
    while (written < size) {
        ssize_t n = write(fd, (const char *)data + written, size - written);
        if (n < 0 && errno != EINTR) return mcrt_close_(fd, errno);
        if (n > 0) written += (size_t)n;
    }
    return close(fd);
}

/* Takes the next word, which must be a number up to most. Returns what follows it, or NULL.
 * Given NULL it returns NULL, so a line needs only one test. */
static inline const char *mcrt_number_(const char *text, unsigned long long most, unsigned long long *value) {
    const char *first;

    if (!text) return NULL;
    while (*text == ' ') text++;
    for (*value = 0, first = text; *text >= '0' && *text <= '9'; text++) {
        unsigned digit = (unsigned)(*text - '0');
        if (*value > (most - digit) / 10) return NULL;
        *value = *value * 10 + digit;
    }
    return text > first && (*text == ' ' || *text == '\0') ? text : NULL;
}

/* Like mcrt_number_, for "lo" or "hi". */
static inline const char *mcrt_mode_(const char *text, int *high) {
    if (!text) return NULL;
    while (*text == ' ') text++;
    *high = text[0] == 'h' && text[1] == 'i';
    if (!*high && !(text[0] == 'l' && text[1] == 'o')) return NULL;
    return text[2] == ' ' || text[2] == '\0' ? text + 2 : NULL;
}

/* The number in an environment variable, or 0. */
static inline unsigned long long mcrt_variable_(const char *name, unsigned long long most) {
    unsigned long long value = 0;
    return mcrt_number_(getenv(name), most, &value) ? value : 0;
}

/* Which of the task's jobs in this period the attempt is at, from 1; or 0 if mcrt is too old to say.
 * Like mcrt_deadline, it also serves a task's command or checker. */
static inline int mcrt_job_number(void) {
    return (int)(mcrt_job_number_ ? mcrt_job_number_ : mcrt_variable_("MCRT_JOB", ~0U >> 1));
}

/* The job's deadline in nanoseconds of CLOCK_MONOTONIC, or 0 if mcrt is too old to say. */
static inline long long mcrt_deadline(void) {
    return (long long)(mcrt_deadline_ ? mcrt_deadline_ : mcrt_variable_("MCRT_DEADLINE", ~0ULL >> 1));
}

/* The worker's end of descriptor 3. */
struct mcrt_link_ {
    int protocol;
    unsigned long long id; /* of the last request */
    char received[256];
    size_t taken, length; /* of received */
};

/* Ignores further words, so that a later mcrt can add some. Returns whether line is a request. */
static inline int mcrt_parse_(const char *line, struct mcrt_link_ *from, struct mcrt_attempt *attempt) {
    unsigned long long number = 0;

    if (from->protocol == 2) line = mcrt_number_(line, ~0ULL, &from->id);
    line = mcrt_number_(line, ~0ULL, &attempt->period);
    line = mcrt_number_(line, 65535, &number);
    line = mcrt_mode_(line, &attempt->high);
    attempt->number = (int)number;
    if (from->protocol == 2) {
        line = mcrt_number_(line, ~0U >> 1, &mcrt_job_number_);
        line = mcrt_number_(line, ~0ULL >> 1, &mcrt_deadline_);
    }
    return line != NULL;
}

/* Waits for the next request. Returns 1, 0 if mcrt hung up, or -1. */
static inline int mcrt_receive_(struct mcrt_link_ *from, struct mcrt_attempt *attempt) {
    char line[256], next; /* the known words fill less than half, and what does not fit is let go */
    size_t length = 0;

    for (;;) {
        if (from->taken == from->length) {
            ssize_t n = mcrt_read_(MCRT_LINK_, from->received, sizeof from->received);
            if (n <= 0) return n == 0 || errno == ECONNRESET ? 0 : -1;
            from->taken = 0;
            from->length = (size_t)n;
        }
        if ((next = from->received[from->taken++]) == '\n') break;
        if (length < sizeof line - 1) line[length++] = next;
    }
    line[length] = '\0';
    return mcrt_parse_(line, from, attempt) ? 1 : mcrt_fail_(EPROTO);
}

/* Sends a word, which protocol 2 follows with a number. Returns 1, 0 if mcrt hung up, or -1. */
static inline int mcrt_send_(const struct mcrt_link_ *to, const char *word, unsigned long long number) {
    char line[32];
    int length = to->protocol == 2 ? snprintf(line, sizeof line, "%s %llu\n", word, number)
                                   : snprintf(line, sizeof line, "%s\n", word);
    ssize_t n;

    fflush(stdout); /* the worker is stopped as soon as it has spoken, and may never run again */
    do n = send(MCRT_LINK_, line, (size_t)length, MSG_NOSIGNAL);
    while (n < 0 && errno == EINTR);
    if (n < 0) return errno == EPIPE || errno == ECONNRESET ? 0 : -1;
    return 1;
}

/* Strict C99 hides madvise, and older headers lack these two, which came with Linux 5.14. */
extern int mcrt_madvise_(void *, size_t, int) __asm__("madvise");
enum { MCRT_POPULATE_READ_ = 22, MCRT_POPULATE_WRITE_ = 23 };

/* The bounds on what is faulted in: in all, which holds a program with libc and libstdc++; and of
 * each file's zeroed variables and of the stack, which every spare pays for anew. */
enum { MCRT_WARM_TOTAL_ = 8 << 20, MCRT_WARM_ZEROED_ = 1 << 20, MCRT_WARM_STACK_ = 32 << 10 };

/* Faults in the code and variables of the program and its libraries, and locks what comes from files.
 * The stack and the heap are not locked: growing them could then fail on RLIMIT_MEMLOCK. */
static inline void mcrt_load_program_(void) {
    FILE *maps = fopen("/proc/self/maps", "re");
    unsigned long start, end, size, variables_end = 0, left = MCRT_WARM_TOTAL_;
    char rights[5], inode[21];

    if (!maps) return;
    while (fscanf(maps, "%lx-%lx %4s %*s %*s %20s%*[^\n]", &start, &end, rights, inode) == 4) {
        int from_file = inode[0] != '0', writable = rights[1] == 'w';

        /* A file's zeroed variables follow its others. */
        if (rights[0] != 'r' || rights[3] != 'p' || (!from_file && start != variables_end)) continue;
        if (from_file && writable) variables_end = end;
        size = end - start;
        if (!from_file && size > MCRT_WARM_ZEROED_) size = MCRT_WARM_ZEROED_;
        if (size > left) continue;
        left -= size;
        if (!from_file || mlock((void *)start, size) != 0)
            mcrt_madvise_((void *)start, size, writable ? MCRT_POPULATE_WRITE_ : MCRT_POPULATE_READ_);
    }
    fclose(maps);
}

/* The kernel does the touching, since a thread's stack may be too small for a large array. */
static inline void mcrt_load_stack_(void) {
    unsigned long page = (unsigned long)sysconf(_SC_PAGESIZE), top = (unsigned long)&page / page * page, depth;

    for (depth = page; depth <= MCRT_WARM_STACK_; depth += page)
        if (mcrt_madvise_((void *)(top - depth), page, MCRT_POPULATE_WRITE_) != 0) return;
}

/* Pays before "ready" for what would make a spare's first attempt slower than its later ones. */
static inline void mcrt_warm_up_(void) {
    char byte = 0;

    mcrt_load_program_();
    mcrt_load_stack_();
    /* These change nothing, but have the dynamic linker bind what an attempt calls. */
    mcrt_state(&byte, 0);
    mcrt_read_(-1, &byte, 0);
    if (write(-1, &byte, 0) < 0) close(-1);
}

/* Tells mcrt that the worker is ready, then calls job for each attempt. job returns 0 for a pass,
 * and anything else for a fault. Do any slow set-up before calling this.
 * Returns 0 when mcrt hangs up. On any other end it says why on standard error, and returns -1. */
static inline int mcrt_serve(int (*job)(const struct mcrt_attempt *, void *), void *context) {
    struct mcrt_attempt attempt;
    struct mcrt_link_ peer = {1, 0, "", 0, 0};
    int status;

    if (mcrt_variable_("MCRT_PROTOCOL", ~0ULL) >= 2) peer.protocol = 2;
    fcntl(MCRT_LINK_, F_SETFD, FD_CLOEXEC);
    mcrt_warm_up_();
    status = mcrt_send_(&peer, "ready", 2);
    while (status > 0 && (status = mcrt_receive_(&peer, &attempt)) > 0)
        status = mcrt_send_(&peer, job(&attempt, context) == 0 ? "ok" : "fault", peer.id);
    if (status < 0 && (errno == EBADF || errno == ENOTSOCK))
        fputs("worker: not started by mcrt; name this program under a task's `worker:` key\n", stderr);
    else if (status < 0)
        perror("worker");
    return status;
}

#endif
