package lab

import (
	"context"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/leakscope/leakscope/internal/retry"
)

// waitLimit is how long a test waits for anything. It allows for a badly overloaded machine.
const waitLimit = 60 * time.Second

// Process is a program that a test started.
type Process struct {
	cmd    *exec.Cmd
	output string
	done   chan struct{}
}

// Start runs cmd until the test ends, and shows its output if the test fails.
func Start(t testing.TB, cmd *exec.Cmd) *Process {
	t.Helper()
	output, err := os.Create(filepath.Join(t.TempDir(), "output"))
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = output.Close() }()
	cmd.Stdout, cmd.Stderr = output, output
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	p := &Process{cmd: cmd, output: output.Name(), done: make(chan struct{})}
	go func() {
		_ = cmd.Wait() // Stop reports the exit status.
		close(p.done)
	}()
	t.Cleanup(func() {
		p.Stop(os.Kill)
		if t.Failed() {
			t.Logf("output of %s:\n%s", filepath.Base(cmd.Path), p.Printed())
		}
	})
	return p
}

// Printed returns what the process has printed so far.
func (p *Process) Printed() string {
	content, _ := os.ReadFile(p.output)
	return string(content)
}

// Signal sends a signal, unless the process has ended.
func (p *Process) Signal(signal os.Signal) { _ = p.cmd.Process.Signal(signal) }

// Stop sends a signal, waits for the process to end and returns its exit status.
func (p *Process) Stop(signal os.Signal) int {
	p.Signal(signal)
	select {
	case <-p.done:
	case <-time.After(waitLimit):
		p.Signal(os.Kill)
		<-p.done
	}
	return p.cmd.ProcessState.ExitCode()
}

// Await polls until done reports true, and fails the test if it never does.
func Await(t testing.TB, what string, done func() bool) {
	t.Helper()
	// A test's own context has ended by the time that its cleanup runs.
	ctx, cancel := context.WithTimeout(context.Background(), waitLimit)
	defer cancel()
	backoff := retry.Backoff{First: 5 * time.Millisecond, Max: 200 * time.Millisecond}
	for !done() {
		if backoff.Wait(ctx) != nil {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// FreeAddress returns a loopback address on which nothing listens.
func FreeAddress(t testing.TB) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = listener.Close() }()
	return listener.Addr().String()
}

func portOf(t testing.TB, address string) int {
	t.Helper()
	_, digits, _ := net.SplitHostPort(address)
	port, err := strconv.Atoi(digits)
	if err != nil {
		t.Fatalf("%q has no port", address)
	}
	return port
}

// Write replaces a file in one step, so that a watcher never reads half of it.
func Write(t testing.TB, path, content string) {
	t.Helper()
	partial := filepath.Join(filepath.Dir(path), ".partial")
	if err := os.WriteFile(partial, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	if err := os.Rename(partial, path); err != nil {
		t.Fatal(err)
	}
}
