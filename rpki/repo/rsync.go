package repo

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// rsyncCannotConnect lists the exit statuses after which another address is worth a try.
var rsyncCannotConnect = map[int]bool{10: true, 35: true}

// rsyncFilesVanished is the exit status when the server changes under the
// transfer. What did arrive is usable, since manifests tell what is complete.
const rsyncFilesVanished = 24

// fetchRsync mirrors file, or the whole module if file is empty, into dir.
func (c *Cache) fetchRsync(ctx context.Context, u rsyncURI, file, dir string) error {
	if c.cfg.Rsync == "" {
		return errors.New("rsync is turned off")
	}
	addrs, err := c.cfg.resolve(ctx, u.host)
	if err != nil {
		return err
	}
	dir, err = filepath.Abs(dir)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	for _, addr := range addrs {
		err = c.runRsync(ctx, rsyncArguments(c.cfg.Limits, addr, u, file, dir), dir)
		if exit, ok := errors.AsType[*exec.ExitError](err); !ok || !rsyncCannotConnect[exit.ExitCode()] {
			break
		}
	}
	return err
}

// rsyncArguments names the server by the address that was checked, so that
// rsync does not resolve it again. Without --links and --devices, only plain
// files and directories are created.
func rsyncArguments(limits Limits, addr netip.Addr, u rsyncURI, file, dir string) []string {
	args := []string{
		"--times", "--omit-dir-times", "--no-motd", "--chmod=D755,F644",
		fmt.Sprintf("--max-size=%d", limits.MaxObjectSize),
		fmt.Sprintf("--contimeout=%.0f", connectTimeout.Seconds()),
		fmt.Sprintf("--timeout=%.0f", idleTimeout.Seconds()),
		// Given twice, this lists unchanged files too, for the limits.
		"--itemize-changes", "--itemize-changes", "--out-format=%l %i",
	}
	if file == "" {
		args = append(args, "--recursive", "--delete", "--exclude=.*", "--include=*/", "--include=*.???", "--exclude=*")
	}
	server := net.JoinHostPort(addr.String(), cmp.Or(u.port, "873"))
	return append(args, "--", "rsync://"+server+"/"+u.module+"/"+file, dir+"/")
}

func (c *Cache) runRsync(ctx context.Context, args []string, dir string) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	cmd := exec.CommandContext(ctx, c.cfg.Rsync, args...)
	// A server that asks for a password gets neither the user's nor a prompt.
	cmd.Env = append(os.Environ(), "RSYNC_PASSWORD=", "USER=nobody", "LOGNAME=nobody")
	// rsync forks, so cancelling must kill its whole process group.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	cmd.WaitDelay = time.Second
	var stderr firstLine
	cmd.Stderr = &stderr
	listing, err := cmd.StdoutPipe()
	if err != nil {
		return err
	}
	if err := cmd.Start(); err != nil {
		return fmt.Errorf("%w; install rsync", err)
	}
	if tooLarge := c.cfg.watchListing(listing); tooLarge != nil {
		stop()
		_ = cmd.Wait() // It was killed.
		return errors.Join(tooLarge, os.RemoveAll(dir))
	}
	if err := cmd.Wait(); err != nil && cmd.ProcessState.ExitCode() != rsyncFilesVanished {
		return fmt.Errorf("%s (%w)", cmp.Or(stderr.String(), "rsync failed"), err)
	}
	return nil
}

// watchListing reads rsync's line for each file, and returns early if they pass the limits.
func (l Limits) watchListing(listing io.Reader) error {
	var files int
	var bytes int64
	lines := bufio.NewScanner(listing)
	for lines.Scan() {
		length, change, _ := strings.Cut(lines.Text(), " ")
		if strings.HasPrefix(change, "*deleting") {
			continue
		}
		size, _ := strconv.ParseUint(length, 10, 60)
		files++
		bytes += int64(size)
		if err := l.check(files, bytes); err != nil {
			return err
		}
	}
	return lines.Err()
}

// firstLine keeps the start of what is written to it.
type firstLine struct{ head []byte }

func (w *firstLine) Write(p []byte) (int, error) {
	w.head = append(w.head, p[:min(len(p), 300-len(w.head))]...)
	return len(p), nil
}

func (w *firstLine) String() string {
	line, _, _ := strings.Cut(strings.TrimSpace(string(w.head)), "\n")
	return line
}
