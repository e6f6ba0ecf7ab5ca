package archive

import "context"

// Follower watches for files of routes that are new and complete. It is not
// safe for concurrent use.
type Follower interface {
	// Poll looks once, and returns what no earlier call has. It takes two calls
	// to see that a file has stopped growing. After an error, call it again.
	Poll(ctx context.Context) (Batch, error)
}

// Batch is what one [Follower.Poll] found.
type Batch struct {
	// Paths are local files, which stay until the next Poll.
	Paths []string
	// Gaps are periods that a collector's archive passed over.
	Gaps []Gap
}
