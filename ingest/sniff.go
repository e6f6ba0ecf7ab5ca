package ingest

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"unicode/utf8"

	"github.com/leakscope/leakscope/internal/file/textfile"
)

// ErrNotRoutes is wrapped by the [Input.Err] of an input that could be read but
// holds something else.
var ErrNotRoutes = errors.New("not routes")

// lookalike is a kind of file that is given as routes by mistake.
type lookalike struct {
	pattern      *regexp.Regexp
	what, advice string
}

// lookalikes are tried in order on the start of a text.
var lookalikes = [...]lookalike{
	{regexp.MustCompile(`(?is)^\s*(<\?xml.*?\?>\s*)?(<!--.*?-->\s*)*<(!doctype\s+html|html|head|body|title|h1)\b`),
		"an HTML page", "the download probably failed; fetch it again"},
	{regexp.MustCompile(`^\s*<[?A-Za-z]`), "an XML document", "the download probably failed; fetch it again"},
	{regexp.MustCompile(`(?s)^\s*\{.*"slurmVersion"`), "a SLURM file of RPKI exceptions", "name it among the RPKI data"},
	{regexp.MustCompile(`(?s)^\s*[{\[].*"(roas|aspas|maxLength|buildtime|provider_authorizations|signedprefixlists)"`),
		"an RPKI export", "give it with --rpki"},
	{regexp.MustCompile(`(?i)\bASN\W+IP Prefix\W+Max Length`), "an RPKI export", "give it with --rpki"},
	{regexp.MustCompile(`(?m)^# ?format: ?(org_id|aut)\||"organizationId"`), "a list of AS organisations", "give it with --as2org"},
	{regexp.MustCompile(`(?m)^\d+\|\d+\|(-1|0)\b|^# source:topology`), "a list of AS relationships", "give it with --as-rel"},
	{regexp.MustCompile(`^\s*[{\[]\s*["{\]}]`), "a JSON document", giveRoutes},
	{regexp.MustCompile(`(?m)^TIME: .*\s+TYPE: `), "the long output of bgpdump", "give the MRT file itself, or run bgpdump with -m"},
	{regexp.MustCompile(`^version https://git-lfs`), "a Git LFS pointer", "fetch the file itself with git lfs pull"},
}

// giveRoutes is the advice for a file that has no use as any other input.
var giveRoutes = "give " + formatChoices()

// sniff tells the format of an input from its start, or says what it is instead.
func sniff(head []byte) (Format, error) {
	if err := container(head); err != nil {
		return Unknown, err
	}
	for _, spec := range formats {
		if spec.sniff(head) {
			return spec.format, nil
		}
	}
	// The head may end inside a character. The text before that error is enough.
	decoded, _ := io.ReadAll(textfile.NewReader(bytes.NewReader(head)))
	if len(bytes.TrimSpace(decoded)) == 0 {
		return Unknown, notRoutes("an empty file", "if it is a download, fetch it again")
	}
	for _, l := range lookalikes {
		if l.pattern.Match(decoded) {
			return Unknown, notRoutes(l.what, l.advice)
		}
	}
	line, _, _ := bytes.Cut(bytes.TrimSpace(decoded), []byte("\n"))
	if utf8.Valid(line) && !bytes.ContainsRune(decoded, 0) {
		return Unknown, notRoutes(fmt.Sprintf("text that starts %.40q", bytes.TrimSpace(line)), giveRoutes)
	}
	return Unknown, notRoutes("data of an unknown kind", giveRoutes)
}

// container recognises files that may have routes inside, which would
// otherwise be read as damaged routes.
func container(head []byte) error {
	at := func(i int, magic string) bool { return len(head) > i && bytes.HasPrefix(head[i:], []byte(magic)) }
	switch {
	case at(257, "ustar\x00"), at(257, "ustar  \x00"):
		return notRoutes("a tar archive", "extract it and give the directory")
	case at(0, "PK\x03\x04") && !at(4, "\x00"):
		return notRoutes("a zip archive", "extract it and give the directory")
	case at(0, "\xd4\xc3\xb2\xa1"), at(0, "\xa1\xb2\xc3\xd4"), at(0, "\x0a\x0d\x0d\x0a"):
		return notRoutes("a packet capture", "save the bytes of the BMP connection alone")
	default:
		return nil
	}
}

func notRoutes(what, advice string) error {
	return fmt.Errorf("is %s, %w; %s", what, ErrNotRoutes, advice)
}
