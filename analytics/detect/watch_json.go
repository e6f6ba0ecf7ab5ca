package detect

import (
	"encoding"
	"encoding/json"
)

// UnmarshalJSON reads the object that [json.Marshal] writes, or a bare prefix.
func (w *WatchedPrefix) UnmarshalJSON(data []byte) error {
	type fields WatchedPrefix
	return unmarshalEntry(data, w, (*fields)(w))
}

// UnmarshalJSON reads the object that [json.Marshal] writes, or a bare AS number.
func (w *WatchedAS) UnmarshalJSON(data []byte) error {
	type fields WatchedAS
	return unmarshalEntry(data, w, (*fields)(w))
}

// unmarshalEntry is needed because package json gives an object to no type that can read text.
func unmarshalEntry[T any](data []byte, bare encoding.TextUnmarshaler, fields *T) error {
	var text *string
	if json.Unmarshal(data, &text) == nil && text != nil {
		return bare.UnmarshalText([]byte(*text))
	}
	return json.Unmarshal(data, fields)
}
