package triage

import (
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/file/statefile"
)

// copyVersion is the version of the file that [Log.SaveCopy] writes.
const copyVersion = 1

type savedCopy struct {
	Key     string            `json:"key"`
	Records []store.TriageRow `json:"records"`
}

// SaveCopy writes the log to a file, for a daemon that may have to start while its store is unreachable.
func (l *Log) SaveCopy(path string) error {
	return statefile.Save(path, copyVersion, &savedCopy{l.version, l.rows})
}

// LoadCopy reads what [Log.SaveCopy] wrote. The log is empty if there is no such file.
func LoadCopy(path string) (*Log, error) {
	var saved savedCopy
	if err := statefile.Load(path, copyVersion, &saved); err != nil {
		return nil, err
	}
	return newLog(saved.Records, saved.Key)
}
