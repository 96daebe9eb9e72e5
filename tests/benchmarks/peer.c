/* The least that a rig could do on Linux, in C. peer.py runs these loops. Times are in seconds. */
#define _GNU_SOURCE
#include <stdint.h>
#include <sys/socket.h>
#include <time.h>

#define SPIN 150e-6

typedef void Tick(const void *calibration, void *state, void *inbox, void *outbox);

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

/* Returns the time of waking. */
static double await(double deadline)
{
    const double early = deadline - SPIN;
    const struct timespec time = {(time_t)early, (long)(1e9 * (early - (time_t)early))};
    double woke = now();
    if (woke < early) {
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &time, 0);
    }
    while (woke < deadline) {
        woke = now();
    }
    return woke;
}

/* A mailbox is a count and so many frames. */
static size_t used(const void *mailbox, int64_t frame_bytes)
{
    return sizeof(int64_t) + *(const int64_t *)mailbox * frame_bytes;
}

void answer(int64_t socket, int64_t periods, int64_t frame_bytes, int64_t mailbox_bytes, Tick *tick,
            const void *calibration, void *state, void *inbox, int64_t *outbox, double *took)
{
    for (int64_t period = 0; period < periods; period++) {
        recv(socket, inbox, mailbox_bytes, 0);
        const double began = now();
        tick(calibration, state, inbox, outbox);
        send(socket, outbox, used(outbox, frame_bytes), 0);
        took[period] = now() - began;
        *outbox = 0;
    }
}

/* It polls for each answer, as the plant does. */
void ask(int64_t socket, int64_t periods, int64_t frame_bytes, int64_t mailbox_bytes, double step,
         const char *mailboxes, void *reply, double *took)
{
    double deadline = now();
    for (int64_t period = 0; period < periods; period++, mailboxes += mailbox_bytes) {
        const double began = await(deadline + step);
        deadline = began - deadline > 2 * step ? began : deadline + step;
        send(socket, mailboxes, used(mailboxes, frame_bytes), 0);
        while (recv(socket, reply, mailbox_bytes, MSG_DONTWAIT) < 0 && now() < began + 1.0) {
        }
        took[period] = now() - began;
    }
}

/* It only reads the clock, for `busy` in each period. Returns the periods in which it was not done in time. */
int64_t idle(int64_t periods, double step, double busy)
{
    int64_t missed = 0;
    const double start = now() + step;
    for (int64_t period = 0; period < periods; period++) {
        const double due = start + period * step;
        if (now() > due + step) {
            missed++;
            continue;
        }
        const double woke = await(due);
        while (now() < woke + busy) {
        }
        missed += now() > due + step;
    }
    return missed;
}
