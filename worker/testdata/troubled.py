"""Has a different trouble in each period."""
import os
import signal
import sys

import mcrt_worker


def job(attempt: mcrt_worker.Attempt) -> None:
    if attempt.period == 1:
        mcrt_worker.input("absent")
    if attempt.period == 2:
        raise ConnectionResetError("the job's own peer")
    if attempt.period == 3:
        sys.exit(7)
    if attempt.period == 4:
        print("last words")
        os.kill(os.getpid(), signal.SIGKILL)
    if attempt.period == 5:
        sys.stdout.close()


mcrt_worker.serve(job)
