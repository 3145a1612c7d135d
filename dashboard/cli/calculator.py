"""`benefitlens calculator`: a saved analysis as one HTML file that any doctor can open."""

import argparse
import sys
from pathlib import Path

import engine
from dashboard.cli import comparison, destination
from dashboard.reports import calculator


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("analysis", metavar="NAME.lens", help="a saved analysis")
    add("--out", type=Path, required=True, metavar="FILE.html", help="the calculator")
    add("--title", default="", metavar="TEXT", help="its heading; by default it names the arms")
    add("--about", type=Path, metavar="FILE.txt", help="your own words for its About part")
    add("--contents", type=Path, metavar="FILE.json", help="also write all that it holds, for approval")
    comparison.add_argument(parser)


def run(args: argparse.Namespace) -> None:
    for flag, path, suffixes in (
        ("--out", args.out, (".html", ".htm")),
        ("--contents", args.contents, (".json",)),
    ):
        if path and path.suffix.lower() not in suffixes:
            raise engine.InputError(f"{flag} must end in {suffixes[0]}, but it is {path}.")
    about = _text_of(args.about) if args.about else ""
    analysis = comparison.narrowed(engine.load(args.analysis), args.comparison)
    for path in filter(None, (args.out, args.contents)):
        destination.check(path, filter(None, (args.analysis, args.about)), analysis.trial)
    notes = calculator.write(analysis, args.out, title=args.title, about=about, contents=args.contents)
    print(
        f"Wrote {args.out} ({args.out.stat().st_size / 1e6:.1f} MB). Open it and try it before you send it."
    )
    if args.contents:
        print(f"Wrote {args.contents}, which lists all that it holds, after a summary for approval.")
    for note in notes:
        print(f"Warning: {note}", file=sys.stderr)


def _text_of(path: Path) -> str:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise engine.InputError(f"Cannot read {path}: {error.strerror}.") from error
    encodings = ("utf-16",) if data[:2] in (b"\xff\xfe", b"\xfe\xff") else ("utf-8-sig", "cp1252")
    for encoding in encodings:  # those that Notepad and TextEdit write
        try:
            text = data.decode(encoding)
        except UnicodeError:
            continue
        if "\0" not in text and not text.startswith(("{\\rtf", "%PDF")):
            return "\n".join(text.splitlines())
    raise engine.InputError(
        f"--about takes plain text, but {path} is something else. Save it as a .txt file."
    )
