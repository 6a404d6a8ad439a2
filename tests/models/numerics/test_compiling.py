import subprocess
import sys

KERNEL = """
from gaitid_models.numerics.compiling import package_kernel
from tuning import GAIN

@package_kernel
def gained(value):
    return GAIN * value

print(gained(1), sum(gained.stats.cache_hits.values()))
"""


def test_a_package_kernel_is_cached_until_another_file_of_its_package_changes(tmp_path):
    def run_with(tuning):
        (tmp_path / "tuning.py").write_text(tuning)
        command = [sys.executable, str(tmp_path / "kernel.py")]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()

    (tmp_path / "kernel.py").write_text(KERNEL)
    found = [run_with(tuning) for tuning in ("GAIN = 2", "GAIN = 2", "GAIN = 30")]
    assert found == [["2", "0"], ["2", "1"], ["30", "0"]]
