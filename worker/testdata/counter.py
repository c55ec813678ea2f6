"""counter.sh, in Python."""
import mcrt_worker


def job(attempt: mcrt_worker.Attempt) -> None:
    count = int(mcrt_worker.state() or b"0")
    print("period {}, attempt {}, mode {}".format(attempt.period, attempt.number, "hi" if attempt.high else "lo"))
    mcrt_worker.output(b"%d\n" % (count + 1))


mcrt_worker.serve(job)
