// The state machine of package dispatcher, over the bytes of a tree.
// Change it with that: TestPageReplaysAsSimulateDoes compares the two.

const NEVER = 0xffffffff;
const NO_JOB = 0xffff;

// Tree reads the layout in treefmt/layout.go, and skips the description. A frame is its offset in the file.
class Tree {
  constructor(buffer, cores) {
    const padded = (size) => (size + 3) & ~3;
    this.view = new DataView(buffer);
    this.stride = 16 + padded(2 * cores);
    const [description, jobs, successors] = [20, 24, 28].map((offset) => this.u32(offset));
    this.root = this.u32(36 + padded(description) + 20 * jobs + padded(2 * successors));
  }
  u16(offset) { return this.view.getUint16(offset, true); }
  u32(offset) { return this.view.getUint32(offset, true); }
  at(frame) { return this.u32(frame); }
  last(frame) { return this.u16(frame + 4) === 0; }
  next(frame) { return frame + this.stride; }
  check(frame) { return this.u16(frame + 6); }
  faultEdge(frame) { return this.u32(frame + 8); }
  overrunEdge(frame) { return this.u32(frame + 12); }
  rejoins(frame) { return this.check(frame) === NO_JOB && this.faultEdge(frame) !== 0; }
  grant(frame, core) {
    const grant = frame + (this.u16(frame + 4) + 1) * this.stride + 8 * this.u16(frame + 16 + 2 * core);
    return { lastCall: this.u32(grant), job: this.u16(grant + 4) };
  }
}

class Machine {
  constructor(system, tree) {
    this.system = system;
    this.tree = tree;
    this.jobs = system.jobs.map(({ after }) => ({
      notBefore: after.length > 0 ? NEVER : 0, work: 0, lent: 0, waiting: after.length, attempt: 1, status: "pending",
    }));
    this.cores = Array(system.cores).fill(null);
    this.now = this.frozenUntil = 0;
    this.frame = tree.root;
    this.rejoins = [];
    this.users = new Map(); // by name, in the root's order, those that no later one has overtaken
    for (let frame = tree.root; !tree.last(frame); ) {
      const job = tree.check((frame = tree.next(frame)));
      for (const name of system.jobs[job]?.task.uses ?? []) this.users.set(name, this.users.get(name) ?? []).get(name).push(job);
    }
    this.readRow(false);
  }

  // advance moves to the next step, and returns the job whose check is then due, or NO_JOB.
  advance() {
    if (this.wake > this.now) this.claimNames();
    this.moveTo(this.wake);
    const next = this.tree.next(this.frame);
    if (this.tree.at(next) === this.now) {
      this.frame = next;
      if (this.tree.rejoins(next)) {
        this.rejoins.push(this.now);
        this.enter(this.tree.faultEdge(next));
        return NO_JOB;
      }
      const job = this.tree.check(next);
      if (job !== NO_JOB && this.due(job)) return job;
    }
    this.readRow(false);
    return NO_JOB;
  }

  moveTo(at) {
    for (const slot of this.cores) if (slot) this.jobs[slot.job].work += this.workUntil(slot, at);
    this.now = at;
  }

  workUntil(slot, at) { return Math.max(0, at - Math.max(this.now, slot.since + this.system.overhead)); }

  work(job) { return this.jobs[job].work + this.jobs[job].lent; }

  vacate(job) { this.cores.forEach((slot, core) => slot?.job === job && (this.cores[core] = null)); }

  // claimNames drops the LC jobs that the running ones have overtaken.
  claimNames() {
    for (const slot of this.cores) {
      for (const users of slot ? this.system.jobs[slot.job].task.uses.map((name) => this.users.get(name) ?? []) : []) {
        for (const job of users.splice(0, users.indexOf(slot.job))) {
          if (this.system.jobs[job].task.critical || this.jobs[job].status !== "pending") continue;
          this.end(job, "dropped");
          this.vacate(job);
        }
      }
    }
  }

  due(job) {
    const state = this.jobs[job], { task } = this.system.jobs[job];
    return state.notBefore !== NEVER && (task.critical || state.work >= task.wcet);
  }

  // resolve acts on a verdict, and returns the kind of switch that it took, if any.
  resolve(job, verdict) {
    const state = this.jobs[job], { task } = this.system.jobs[job];
    if (verdict === "passed") return this.settle(job, "done");
    if (!task.critical && (verdict === "unfinished" || task.noRetry)) return this.settle(job, "dropped");
    const overrunEdge = this.tree.overrunEdge(this.frame), faultEdge = this.tree.faultEdge(this.frame);
    if (verdict === "unfinished" && overrunEdge && state.work < task.wcetHigh) {
      this.frozenUntil = this.now + this.system.modeSwitch;
      this.enter(overrunEdge);
      return "overrun";
    }
    if (!faultEdge) return this.settle(job, "failed");
    this.repeat(job);
    this.enter(faultEdge);
    return "fault";
  }

  repeat(job) {
    Object.assign(this.jobs[job], { notBefore: this.now + this.system.recovery, work: 0, lent: 0, attempt: this.jobs[job].attempt + 1 });
  }

  settle(job, status) {
    this.end(job, status);
    this.readRow(false);
    return null;
  }

  end(job, status) {
    Object.assign(this.jobs[job], { status, notBefore: NEVER });
    for (const successor of status === "done" ? this.system.jobs[job].successors : []) {
      const state = this.jobs[successor];
      if (--state.waiting === 0 && state.status === "pending") state.notBefore = 0;
    }
  }

  enter(frame) {
    this.frame = frame;
    this.readRow(true);
  }

  // readRow gives each core its job. A switch begins a new slice on all of them.
  readRow(switched) {
    const last = this.tree.last(this.frame);
    this.wake = last ? NEVER : this.tree.at(this.tree.next(this.frame));
    if (last || this.frozenUntil > this.now) {
      if (!last) this.wake = Math.min(this.wake, this.frozenUntil);
      this.cores.fill(null);
      return;
    }
    this.cores = this.cores.map((slot, core) => {
      const grant = this.tree.grant(this.frame, core);
      const stays = !switched && slot?.job === grant.job && this.jobs[slot.job].status === "pending";
      return stays ? slot : this.begin(grant);
    });
  }

  begin({ job, lastCall }) {
    if (job === NO_JOB) return null;
    const { notBefore, work } = this.jobs[job];
    if (notBefore > this.now) {
      this.wake = Math.min(this.wake, notBefore);
      return null;
    }
    return this.now - work <= lastCall ? { job, since: this.now } : null;
  }
}
