"""Write each lazy package's ``__init__.pyi`` from the ``__all__`` of its modules.

The stubs tell both type checkers and ``lazy_loader`` where a public name lives, so that
importing a package loads neither Numba nor statsmodels until a model needs them.
"""

import ast
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def public_names(module: Path) -> list[str]:
    for node in ast.parse(module.read_text(encoding="utf-8")).body:
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "__all__":
            return sorted(ast.literal_eval(node.value))
    return []


def stubs() -> dict[Path, str]:
    """Each stub's path and the text that it should hold."""
    texts = {}
    for package in sorted((ROOT / "xl_behavior").glob("*/__init__.py")):
        if "lazy_loader" not in package.read_text(encoding="utf-8"):
            continue
        lines = ["# Written by scripts/gather_names.py.", "# fmt: off"]
        modules = sorted(package.parent.rglob("[a-z]*.py"))
        taken = {module.relative_to(package.parent).with_suffix("").parts[0] for module in modules}
        for module in modules:
            for name in public_names(module):
                if name in taken:
                    raise SystemExit(f"{module}: {name} is also a module or another's public name.")
                taken.add(name)
                place = ".".join(module.relative_to(package.parent).with_suffix("").parts)
                lines.append(f"from .{place} import {name} as {name}")
        texts[package.with_suffix(".pyi")] = "\n".join(lines) + "\n"
    return texts


if __name__ == "__main__":
    for path, text in stubs().items():
        path.write_text(text, encoding="utf-8")
