"""`python -m benchmarks.mail` times January's mail to a loopback sink, quick and slow."""

import argparse
import socketserver
import statistics
import threading
import time
from contextlib import ExitStack

from benchmarks.installation import Installation, throwaway

SLOW_SECONDS = 0.2
SLOW_MAILS = 100


class Sink(socketserver.StreamRequestHandler):
    """Accepts everything, with less work than a real server would take from the same cores."""

    delay = 0.0

    def handle(self) -> None:
        self.wfile.write(b"220 sink\r\n")
        for line in self.rfile:
            if line.upper() == b"DATA\r\n":
                self.wfile.write(b"354 go on\r\n")
                while self.rfile.readline() not in (b".\r\n", b""):
                    pass
                if Sink.delay:
                    time.sleep(Sink.delay)
            self.wfile.write(b"250 OK\r\n")


def prepare(installation: Installation, *, port: int, mails: int) -> None:
    installation.environment["EMAIL_URL"] = f"smtp://127.0.0.1:{port}"
    installation.command("setup")
    installation.probe("mail.announce", max(mails, SLOW_MAILS))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.mail")
    parser.add_argument("--mails", type=int, default=3000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--postgresql", default="", metavar="URL", help="without it, SQLite")
    parser.add_argument("--against", metavar="COMMIT", help="also time this commit, in turns")
    options = parser.parse_args()

    with ExitStack() as stack:
        sink = stack.enter_context(socketserver.ThreadingTCPServer(("127.0.0.1", 0), Sink))
        threading.Thread(target=sink.serve_forever, daemon=True).start()
        stack.callback(sink.shutdown)
        installations = {}
        for commit in ["", options.against] if options.against else [""]:
            each = stack.enter_context(throwaway(options.postgresql, commit=commit))
            prepare(each, port=sink.server_address[1], mails=options.mails)
            installations[commit or "This checkout"] = each
        # In turns, so that a change in the machine's load falls on both.
        rounds = [
            [each.probe("mail.send", options.mails) for each in installations.values()]
            for _ in range(options.repeats)
        ]
        Sink.delay = SLOW_SECONDS
        for place, (name, each) in enumerate(installations.items()):
            wall, cpu = map(statistics.median, zip(*(row[place] for row in rounds), strict=True))
            slow, _cpu = each.probe("mail.send", SLOW_MAILS)
            print(
                f"{name}: {options.mails / wall:.0f} a second,"
                f" {1000 * cpu / options.mails:.2f} ms of CPU each;"
                f" {SLOW_MAILS / slow:.1f} a second when each answer takes {SLOW_SECONDS} s"
            )


if __name__ == "__main__":
    main()
