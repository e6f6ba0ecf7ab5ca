package notify

import (
	"context"
	"encoding/json"
	"net/http"
	"strings"
	"time"
)

// slackLength is about as much as Slack shows as one message.
const slackLength = 3500

type slack struct{ endpoint }

// pause keeps to Slack's limit for an incoming webhook, which is one message a second.
func (slack) pause() time.Duration { return time.Second }

// Send turns Slack's markup off and escapes the three characters that stay
// special even then, so a router's name cannot mention a channel or pose as a link.
func (s slack) Send(ctx context.Context, m *Message) error {
	escape := strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;")
	body, err := json.Marshal(struct {
		Text        string `json:"text"`
		Markup      bool   `json:"mrkdwn"`
		UnfurlLinks bool   `json:"unfurl_links"`
	}{Text: escape.Replace(truncate(oneLine(m.Subject)+"\n"+m.Text, slackLength))})
	if err != nil {
		return rejection{err}
	}
	return s.post(ctx, body, http.Header{})
}
