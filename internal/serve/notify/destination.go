package notify

import (
	"errors"
	"fmt"
	"regexp"
	"sync"
	"time"

	"github.com/leakscope/leakscope/internal/text/secret"
)

// Destination is a named place for messages. Exactly one of Webhook, Slack,
// Mail and Directory is set.
type Destination struct {
	Name string `mapstructure:"name"`
	// Webhook is a URL to which each message is posted as JSON. With a Secret, requests are signed.
	Webhook secret.Value `mapstructure:"webhook"`
	Secret  secret.Value `mapstructure:"secret"`
	// Slack is the URL of an incoming webhook.
	Slack secret.Value `mapstructure:"slack"`
	// Mail lists the recipients.
	Mail      []string `mapstructure:"mail"`
	Directory string   `mapstructure:"directory"`
}

// namePattern takes milliseconds to compile, which most commands can do without.
var namePattern = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^[\pL\pN][\pL\pN._-]{0,63}$`) })

// CheckName accepts names that are safe as part of a file name or a header.
func CheckName(name string) error {
	if !namePattern().MatchString(name) {
		return fmt.Errorf("name %.80q must be 1 to 64 letters, digits, dots, dashes or underscores, and begin with a letter or digit", name)
	}
	return nil
}

// Open checks the destinations and returns their senders by name. It reads
// secrets but contacts nobody. Webhooks take their timestamps from now.
func Open(destinations []Destination, smtp SMTP, now func() time.Time) (map[string]Sender, error) {
	senders := make(map[string]Sender, len(destinations))
	for i, d := range destinations {
		if err := CheckName(d.Name); err != nil {
			return nil, fmt.Errorf("destination %d: %w", i+1, err)
		}
		if senders[d.Name] != nil {
			return nil, fmt.Errorf("two destinations are named %s; rename one", d.Name)
		}
		sender, err := d.open(smtp, now)
		if err != nil {
			return nil, fmt.Errorf("destination %s: %w", d.Name, err)
		}
		senders[d.Name] = sender
	}
	return senders, nil
}

func (d Destination) open(smtp SMTP, now func() time.Time) (Sender, error) {
	kinds := 0
	for _, set := range []bool{d.Webhook != "", d.Slack != "", len(d.Mail) > 0, d.Directory != ""} {
		if set {
			kinds++
		}
	}
	switch {
	case kinds != 1:
		return nil, errors.New("set exactly one of webhook, slack, mail and directory")
	case d.Webhook != "":
		return newWebhook(d.Webhook, d.Secret, now)
	case d.Secret != "":
		return nil, errors.New("secret applies only to a webhook; remove it")
	case d.Slack != "":
		e, err := newEndpoint(d.Slack)
		return slack{e}, err
	case d.Directory != "":
		return directory(d.Directory), nil
	default:
		return newMailer(smtp, d.Mail)
	}
}
