"""Other programs' import hooks must not trouble the kernel cache."""

import sys

from sinkeq.linsolve.runtime import sources


def test_finders_are_called_as_python_calls_them(monkeypatch):
    class Strict:
        def find_spec(self, name, path, target):
            return None

    class Old:
        def find_module(self, name, path):
            return None

    monkeypatch.setattr(sys, "meta_path", [Strict(), Old(), *sys.meta_path])
    monkeypatch.delitem(sys.modules, "sinkeq.gallery", raising=False)
    assert sources._find.__wrapped__("sinkeq.gallery").origin.endswith("gallery.py")
