package tabular

import "testing"

func TestChoose(t *testing.T) {
	for name, want := range map[string]Format{" CSV": CSV, "md": Markdown, "Txt": Table, "own": "own", "htm": "", "": ""} {
		var got Format
		if err := Choose(&got, name, append(Names(), "own")); got != want || (err != nil) != (want == "") {
			t.Errorf("%q gives %q and %v, want %q", name, got, err, want)
		}
	}
}
