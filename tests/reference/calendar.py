"""An event calendar and a resource, in exact fractions and plain lists, with everything searched at every step."""


class PlainCalendar:
    """`left[kind, target]` is how long an entry has still to run. That of a `failure` stands still in a pause."""

    def __init__(self, failure):
        self.failure, self.time, self.left = failure, 0, {}

    def step(self, paused):
        """Remove the next entry, and give it as (time, kind, target), or None if nothing can happen."""
        running = [key for key, left in self.left.items() if not (paused and key[0] == self.failure and left)]
        if not running:
            return None
        span, first = min((self.left[key], key) for key in running)
        for key in running:
            self.left[key] -= span
        self.time += span
        del self.left[first]
        return self.time, *first


class PlainResource:
    """The waiting parts are served by their rank, the lowest first, and then in the order in which they came."""

    def __init__(self, free):
        self.free, self.waiting = free, []

    def acquire(self, rank, part):
        if self.free:
            self.free -= 1
            return True
        self.waiting.append((rank, part))
        return False

    def release(self):
        if not self.waiting:
            self.free += 1
            return -1
        self.waiting.sort(key=lambda each: each[0])
        return self.waiting.pop(0)[1]
