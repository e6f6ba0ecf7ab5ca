//go:build !linux

package chdb

// reserveLogRoom does nothing, for lack of fallocate.
func (e *Engine) reserveLogRoom() {}
