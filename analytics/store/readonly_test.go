package store_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func TestAStoreThatCannotBeWrittenSaysToCopyIt(t *testing.T) {
	// The other process must be able to reach the directory and its own program.
	dir, err := os.MkdirTemp("", "readonly")
	must(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	must(t, os.Chmod(dir, 0o755))
	must(t, os.Mkdir(filepath.Join(dir, "clickhouse"), 0o555))
	cmd := exec.CommandContext(t.Context(), os.Args[0])
	if os.Geteuid() == 0 { // No permission stops root.
		const nobody = 65534
		program := filepath.Join(dir, "program")
		must(t, exec.Command("cp", os.Args[0], program).Run())
		cmd = exec.CommandContext(t.Context(), program)
		cmd.Dir, cmd.SysProcAttr = dir, &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	}
	cmd.Env = append(os.Environ(), childStore+"="+dir)
	if said, err := cmd.Output(); !strings.Contains(string(said), "you cannot write to it") || !strings.Contains(string(said), "copy it with") {
		t.Errorf("opening it gave %q, %v", said, err)
	}
}
