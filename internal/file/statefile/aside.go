package statefile

import (
	"errors"
	"fmt"
	"os"
	"time"
)

// Damage is the error for a file whose content makes no sense, as a power cut
// or a failing disk can leave it.
type Damage struct {
	Path  string
	Cause error
}

func (d *Damage) Error() string {
	return fmt.Sprintf("%s is damaged (%v); move it away to start afresh", d.Path, d.Cause)
}

func (d *Damage) Unwrap() error { return d.Cause }

// Aside is a damaged file that has been moved out of the way.
type Aside struct {
	// Path is where it was, and KeptAs where it is now.
	Path, KeptAs string
	Cause        error
}

func (a Aside) String() string {
	return fmt.Sprintf("%s was damaged (%v), and is set aside as %s", a.Path, a.Cause, a.KeptAs)
}

// SetAside renames a damaged file to PATH.damaged-TIME. It replaces no other file.
func SetAside(path string, cause error) (Aside, error) {
	name := path + ".damaged-" + time.Now().UTC().Format("20060102T150405Z")
	aside := Aside{Path: path, KeptAs: name, Cause: cause}
	for n := 2; exists(aside.KeptAs); n++ {
		aside.KeptAs = fmt.Sprint(name, "-", n)
	}
	if err := Rename(path, aside.KeptAs); err != nil {
		return Aside{}, fmt.Errorf("%s is damaged (%w), and cannot be set aside: %w", path, cause, err)
	}
	return aside, nil
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// LoadOrSetAside is [Load] for state that can be done without. A damaged file is
// set aside and reported, and state is then its zero value. A file that cannot
// be read, or is of a later version, stays where it is and gives an error.
func LoadOrSetAside[T any](path string, current int, state *T, report func(Aside)) error {
	err := Load(path, current, state)
	damage, damaged := errors.AsType[*Damage](err)
	if !damaged {
		return err
	}
	var zero T
	*state = zero
	aside, err := SetAside(path, damage.Cause)
	if err == nil {
		report(aside)
	}
	return err
}
