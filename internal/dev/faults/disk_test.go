package faults

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"

	"github.com/leakscope/leakscope/internal/dev/testenv"
)

// disk is a small tmpfs in a namespace of its own, so that it needs no
// privileges, shows to no other process and goes with the test.
type disk struct {
	t *trial
	// dir reaches it from outside the namespace.
	dir string
}

// mountDisk puts the trial's store on a disk, and its commands in that disk's namespace.
func (t *trial) mountDisk() disk {
	mountPoint := t.TempDir()
	holder := exec.Command(testenv.Tool(t, "unshare"), "--map-root-user", "--mount",
		"sh", "-c", `mount -t tmpfs -o size=32m tmpfs "$0" && echo && read -r _`, mountPoint)
	release, err := holder.StdinPipe()
	t.must(err)
	mounted, err := holder.StdoutPipe()
	t.must(err)
	t.must(holder.Start())
	t.Cleanup(func() {
		_ = release.Close()
		_ = holder.Wait() // read fails at the end of its input.
	})
	if _, err := io.ReadFull(mounted, make([]byte, 1)); err != nil {
		t.Skip("this machine does not let users mount a tmpfs in a namespace")
	}
	pid := fmt.Sprint(holder.Process.Pid)
	t.store = filepath.Join(mountPoint, "store")
	t.wrapper = []string{testenv.Tool(t, "nsenter"), "--target", pid, "--user", "--mount", "--preserve-credentials"}
	return disk{t, filepath.Join("/proc", pid, "root", mountPoint)}
}

// fill takes all the space but so many bytes.
func (d disk) fill(spare int) {
	var stat syscall.Statfs_t
	d.t.must(syscall.Statfs(d.dir, &stat))
	filler := make([]byte, max(0, int(stat.Bavail)*int(stat.Bsize)-spare))
	// The program may take some of the room first, which fills the disk all the same.
	if err := os.WriteFile(filepath.Join(d.dir, "filler"), filler, 0o600); !errors.Is(err, syscall.ENOSPC) {
		d.t.must(err)
	}
}

func (d disk) clear() { d.t.must(os.Remove(filepath.Join(d.dir, "filler"))) }
