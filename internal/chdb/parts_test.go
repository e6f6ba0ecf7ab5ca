package chdb

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
)

func TestOnlyATestedEngineHasItsFilesEdited(t *testing.T) {
	const added, dropped = "1\tall_1_1_0\ttoken\n", "2\tall_1_1_0\ttoken\n"
	for version, want := range map[string]string{"26.7.3": dropped, "26.8.1": added, "26.70.1": added} {
		table := t.TempDir()
		torn, log := filepath.Join(table, "detached", tornPrefix+"all_1_1_0"), filepath.Join(table, "deduplication_logs", "1.txt")
		e := &Engine{lib: &library{version: func() string { return version }}}
		err := errors.Join(os.MkdirAll(torn, 0o700), os.Mkdir(filepath.Dir(log), 0o700), os.WriteFile(log, []byte(added), 0o600), e.allowReinsert(torn))
		got, readErr := os.ReadFile(log)
		if err != nil || readErr != nil || string(got) != want || exists(torn) {
			t.Errorf("on %s the log is %q, want %q (%v, %v)", version, got, want, err, readErr)
		}
	}
}
