package machine

import "golang.org/x/sys/unix"

func physicalMemory() int64 {
	bytes, _ := unix.SysctlUint64("hw.memsize") // It is 0 after an error.
	return int64(bytes)
}
