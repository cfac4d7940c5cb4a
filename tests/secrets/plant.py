#!/usr/bin/env python3
"""plant.py AMBIT FOLDER: plants 20 faults in a copy of FOLDER/monocypher.c, and counts those that Ambit reports."""
import json
import pathlib
import re
import subprocess
import sys
import tempfile

# Each stands at the start of a function. None changes a value, so none can give away another.
BRANCHES = {
    "chacha20_rounds": "in[5] & 1",
    "poly_blocks": "ctx->r[0] == 0",
    "crypto_poly1305_final": "ctx->h[4] > 3",
    "blake2b_compress": "ctx->input[0] == 0",
    "fe_cswap": "b",
    "fe_ccopy": "b",
    "fe_tobytes": "h[9] < 0",
    "remove_l": "x[7] >> 28",
    "neq0": "diff == 0",
    "select_lop": "cofactor & 4",
}
LOOK_UPS = {
    "rotl32": "x",
    "load64_le": "s[0]",
    "lock_auth": "auth_key[31]",
    "g_rounds": "b->a[0]",
    "fe_sq": "f[0]",
    "scalar_bit": "s[0]",
    "multiply": "a[3] ^ b[3]",
    "ge_double": "p->Z[1]",
    "add_xl": "x",
    "redc": "x[0]",
}

ambit, folder = sys.argv[1], pathlib.Path(sys.argv[2])
faults = {name: f"if ({test}) {{ (void)0; }}" for name, test in BRANCHES.items()}
faults |= {name: f"(void)(zero[({index}) & 127] + 1);" for name, index in LOOK_UPS.items()}
text = (folder / "monocypher.c").read_text()
for name, fault in faults.items():
    text, count = re.subn(rf"^(\w[\w ]* {name} ?\([^{{;]*\{{)", rf"\1\n{fault} // planted in {name}\n", text, flags=re.M)
    assert count == 1, name
with tempfile.TemporaryDirectory() as scratch:
    copy = pathlib.Path(scratch, "monocypher.c")
    copy.write_text(text)
    header = pathlib.Path(__file__).resolve().with_name("monocypher_secrets.h")
    command = [ambit, "check", "-j1", "--format=json", copy, "--", f"-I{folder.resolve()}", "-include", header]
    checks = json.loads(subprocess.run(command, capture_output=True, check=False).stdout)["checks"]
reported = {it["line"] for it in checks if (it["kind"], it["verdict"]) == ("secret-flow", "warning")}
planted = {number: line for number, line in enumerate(text.split("\n"), 1) if "// planted" in line}
for number in planted.keys() - reported:
    print("missed:", planted[number])
print(f"{len(planted.keys() & reported)} of {len(planted)} reported, and {len(reported - planted.keys())} other lines")
