// Package memo remembers the last few answers to a costly question.
package memo
