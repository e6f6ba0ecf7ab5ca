package main

import (
	"cmp"
	"compress/gzip"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/leakscope/leakscope/internal/dev/testenv"
)

const (
	modernRelations = "asrel/20250901.as-rel2.txt.bz2"
	modernOrgs      = "asrel/20211001.as-org2info.jsonl.gz"
	// modernPeer is the first peer of any generated collector.
	modernPeer = "198.51.100.1"

	filesAnHour  = 12
	fileInterval = time.Hour / filesAnHour
	// updatesAFile is the generator's default, which is what rrc01 sends.
	updatesAFile = 170_000
)

// collector is a generated collector of today's size.
type collector struct {
	// hour is a table dump and an hour of updates, and later is the next hour.
	hour, later []string
}

// modernArgs are the arguments that analyse files of a generated collector.
func modernArgs(files ...string) []string {
	return append([]string{"--source", "modern", "--rpki", data(globalExport), "--as-rel", data(modernRelations), "--as2org", data(modernOrgs)}, files...)
}

// collector generates one, unless an earlier benchmark has. The generator writes
// only one hour, so it is asked for twice the updates, and they are spread over two.
// The second hour then has new updates, and is no repeat of the first.
func (b *bench) collector(peers int) (collector, error) {
	dir := filepath.Join(b.dir, fmt.Sprint("peers-", peers))
	if _, err := os.Stat(dir); err != nil {
		if err := b.generate(dir, peers); err != nil {
			return collector{}, cmp.Or(err, os.RemoveAll(dir))
		}
	}
	files, err := filepath.Glob(filepath.Join(dir, "*.gz"))
	if err != nil || len(files) != 1+2*filesAnHour {
		return collector{}, cmp.Or(err, fmt.Errorf("the generator gave %d files, not a dump and two hours", len(files)))
	}
	return collector{hour: files[:1+filesAnHour], later: files[1+filesAnHour:]}, nil
}

func (b *bench) generate(dir string, peers int) error {
	generator := filepath.Join(testenv.DataDir(), "..", "tools", "modern")
	_, err := timed(b.command("go", "run", "-C", generator, ".", "-rpki", data(globalExport), "-as-rel", data(modernRelations),
		"-peers", strconv.Itoa(peers), "-updates", strconv.Itoa(2*updatesAFile), "-out", dir))
	if err != nil {
		return err
	}
	files, err := filepath.Glob(filepath.Join(dir, "updates.*"))
	if err != nil {
		return err
	}
	// Backwards, so that no file is overwritten before it is read.
	for i, file := range slices.Backward(files) {
		at, err := time.Parse(updatesName, filepath.Base(file))
		if err != nil {
			return err
		}
		if err := halve(file, at.Add(time.Duration(i)*fileInterval)); err != nil {
			return err
		}
	}
	return nil
}

const updatesName = "updates.20060102.1504.gz"

// halve writes a file's records as two files, of which the first begins at start.
func halve(file string, start time.Time) error {
	content, err := readDecompressed(file)
	if err != nil {
		return err
	}
	records := slices.Collect(mrtRecords(content))
	half := len(records) / 2
	return cmp.Or(writeInterval(filepath.Dir(file), start, records[:half]), writeInterval(filepath.Dir(file), start.Add(fileInterval), records[half:]))
}

// writeInterval spaces the records evenly, and compresses them, as the generator does.
func writeInterval(dir string, start time.Time, records [][]byte) error {
	file, err := os.Create(filepath.Join(dir, start.Format(updatesName)))
	if err != nil {
		return err
	}
	packed, err := gzip.NewWriterLevel(file, gzip.BestSpeed)
	seconds := int(fileInterval/time.Second) - 1
	for n := 0; n < len(records) && err == nil; n++ {
		binary.BigEndian.PutUint32(records[n], uint32(start.Unix())+uint32(1+n*seconds/len(records)))
		_, err = packed.Write(records[n])
	}
	return cmp.Or(err, packed.Close(), file.Close())
}
