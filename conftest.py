from importlib.util import find_spec

# sktime caps pandas, so .ci/run tests its adapter in an environment of its own.
if not (find_spec("sktime") and find_spec("skpro")):
    collect_ignore_glob = ["*/adapters/_sk*.py", "*/adapters/test_sktime*.py"]
