from cosim import Command


class Fixed:
    def decide(self, seen):
        return Command(cooling=0.2)
