"""The configuration dialect, against FRR's own parser."""

import itertools
import json
import re
import shutil

import pytest
from harness import ROOT, program, wait_for
from harness.node import run

needs_frr = pytest.mark.skipif(not shutil.which("vtysh"), reason="FRR is not installed")

OPENINGS = {"top": "", "interface": "interface a", "router isis": "router isis A", "bfd": "bfd",
            "profile": "bfd\nprofile p"}
VALUES = {"A.B.C.D": "198.18.0.1", "A.B.C.D/M": "198.18.0.0/24", "NETMASK": "255.255.255.0",
          "X:X::X:X": "2001:db8::1", "X:X::X:X/M": "2001:db8::/64", "IFNAME": "a", "INTERFACE": "a",
          "NET": "49.0001.0000.0000.0001.00", "NAME": "A", "KEY": "k", "WORD": "w", "LINE...": "t"}
# Spate also takes HMAC-SHA and some older forms, and checks "onlink" after the syntax. FRR takes a
# distance that is out of range for the name of an interface. BFD has FRR 10's wider ranges.
# A static route's "weight" and "bfd" are newer than the FRR here.
NOT_COMPARED = re.compile(r"key-chain|set-attached-bit|vrf default|onlink|route .* (0|256)$|"
                          r"detect-multiplier 1$|-interval 4294967$|log extended|"
                          r"route .* (weight|bfd)\b")


def each_file(pattern):
    return pytest.mark.parametrize("path", sorted(ROOT.glob(pattern)), ids=lambda path: path.stem)


def check(tmp_path, text, *options):
    path = tmp_path / "spate.conf"
    path.write_text(text)
    return run(program("spated"), "--check", "-f", path, *options, check=False)


def expand(tokens):
    """Every sentence of a syntax, with each number at both ends of its range and just outside."""
    alternatives = [[[]]]
    while tokens and (token := tokens.pop(0)) not in ">]}":
        if token == "|":
            alternatives.append([[]])
            continue
        if token in "<[{":
            choices = expand(tokens) + ([] if token == "<" else [[]])
        elif bounds := re.fullmatch(r"\((\d+)-(\d+)\)", token):
            least, most = map(int, bounds.groups())
            choices = [[str(n)] for n in (least, most, least - 1, most + 1) if n >= 0]
        else:
            choices = [[VALUES.get(token, token)]]
        alternatives[-1] = [a + b for a, b in itertools.product(alternatives[-1], choices)]
    return [sentence for alternative in alternatives for sentence in alternative]


def frr_sentences():
    block = None
    for line in run(program("spate"), "reference", "config").stdout.splitlines():
        if line.startswith("###"):
            block = "top" if "Outside" in line else line.split("`")[-2:][0]
        row = re.match(r"\| `(?:\[no\] )?(.*?)` \| (.*) \|.*\|$", line)
        if row and block in OPENINGS and not re.search(r"\. (Spate's own|Newer than)", row[2]):
            tokens = re.findall(r"[][<>{}|]|[^][<>{}| ]+", row[1].replace("\\|", "|"))
            for words in expand(tokens):
                if not NOT_COMPARED.search(" ".join(words)):
                    yield block, " ".join(words)


@needs_frr
def test_spate_and_frr_accept_the_same_words_and_ranges(tmp_path):
    sentences = dict(enumerate(frr_sentences()))
    assert len(sentences) > 500
    disagreements = []
    for batch in range(0, len(sentences), 500):
        lines, numbered = [], {}
        for block, sentence in list(sentences.values())[batch:batch + 500]:
            lines += [*OPENINGS[block].splitlines(), sentence]
            numbered[len(lines)] = sentence
            lines += ["exit"] * (OPENINGS[block].count("\n") + bool(OPENINGS[block]))
        ours = check(tmp_path, "\n".join(lines) + "\n").stderr
        theirs = run("vtysh", "-C", "-f", tmp_path / "spate.conf", check=False)
        refused_here = {int(number) for number in
                        re.findall(r":(\d+): (?:bad value|unknown word|word \d)", ours)}
        refused_there = {int(number) for number in
                         re.findall(r"line (\d+): %", theirs.stdout + theirs.stderr)}
        assert refused_here
        disagreements += [numbered.get(number, number) for number in refused_here ^ refused_there]
    assert not disagreements


@needs_frr
@each_file("tests/system/frr_files/*.conf")
def test_an_operators_file_means_what_it_means_to_frr(net, path):
    """Spate runs the file, and finds no difference in what FRR prints after loading it too."""
    frr, spate = net.router("frr", "frr"), net.router("spate")
    frr.daemon_names += ["staticd", "bfdd"]
    frr.start(path.read_text())
    spate.start(path.read_text())
    hostname = wait_for(lambda: spate.show("status"), "spated")["hostname"]
    # vtysh prints the machine's name as well as the daemons'.
    spate.config_path.write_text(frr.vtysh("show running-config") + f"hostname {hostname}\n")
    result = spate.spate("reload", "--dry-run")
    assert result.stdout + result.stderr == "The file matches the running configuration.\n"


def test_check_reports_every_error_and_touches_nothing(tmp_path):
    result = check(tmp_path, "hostnme r1\ninterface a\n isis metric x\n", "--json", "--run-dir",
                   tmp_path / "run")
    assert result.returncode == 2
    assert re.findall(r"spate.conf:(\d):", result.stderr) == ["1", "3"]
    assert json.loads(result.stdout) == {"valid": False, "messages": result.stderr.splitlines()}
    assert not (tmp_path / "run").exists()


@each_file("deploy/examples/*.conf")
def test_examples_load(path):
    assert run(program("spated"), "--check", "-f", path).stderr == ""
