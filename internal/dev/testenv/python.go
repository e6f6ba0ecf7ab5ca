package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Python returns the path of a Python that has pandas, pyarrow, DuckDB and
// matplotlib: the one that .ci/install-python installs, else python3 on PATH.
func Python(t testing.TB) string {
	t.Helper()
	if cache, err := os.UserCacheDir(); err == nil {
		prefix := filepath.Join(cache, "leakscope-tests", "python")
		if _, err := os.Stat(filepath.Join(prefix, "wanted")); err == nil {
			return filepath.Join(prefix, "bin", "python")
		}
	}
	path, err := exec.LookPath("python3")
	if err != nil || exec.CommandContext(t.Context(), path, "-c", "import duckdb, jinja2, matplotlib, pandas, pyarrow, pytz").Run() != nil {
		Missing(t, "Python with pandas, pyarrow, DuckDB and matplotlib (.ci/install-python)")
	}
	return path
}
