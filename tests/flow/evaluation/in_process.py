"""In place of a pool, whose workers take longer to start than a small circuit's runs."""


class InProcess:
    runs = 0

    def attempt(self, function, items):
        self.runs += len(items)
        return list(map(function, items))

    def as_finished(self, function, items):
        return zip(items, self.attempt(function, items), strict=True)
