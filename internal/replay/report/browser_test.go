package report

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// browser drives one tab of a headless Chromium over the DevTools protocol, on a pair of pipes.
type browser struct {
	t        *testing.T
	commands *os.File
	replies  *bufio.Reader
	session  string
	id       int
	loaded   bool
	mishaps  []string // exceptions, console errors, dialogs and requests for anything but the page
	pages    int
}

// fields are a command's parameters, whose shape differs by command.
type fields = map[string]any

type message struct {
	ID                    int
	Method                string
	Params, Result, Error json.RawMessage
}

func newBrowser(t *testing.T) *browser {
	if testing.Short() {
		t.Skip("-short starts no browser")
	}
	program, err := exec.LookPath("chromium")
	if err != nil {
		if program, err = exec.LookPath("chromium-browser"); err != nil {
			t.Skip("no chromium is on PATH")
		}
	}
	b := &browser{t: t}
	b.start(program)
	target := call[struct{ TargetID string }](b, "Target.createTarget", fields{"url": "about:blank"})
	b.session = call[struct{ SessionID string }](b, "Target.attachToTarget", fields{"targetId": target.TargetID, "flatten": true}).SessionID
	for _, domain := range []string{"Page", "Runtime", "Log", "Network"} {
		b.send(domain+".enable", fields{})
	}
	b.send("Emulation.setDeviceMetricsOverride", fields{"width": 1280, "height": 1400, "deviceScaleFactor": 1, "mobile": false})
	b.send("Emulation.setEmulatedMedia", fields{"features": []fields{{"name": "prefers-reduced-motion", "value": "reduce"}}})
	t.Cleanup(func() { assert.Empty(t, b.mishaps) })
	return b
}

func (b *browser) start(program string) {
	theirCommands, commands, err := os.Pipe()
	require.NoError(b.t, err)
	replies, theirReplies, err := os.Pipe()
	require.NoError(b.t, err)
	// Not t.TempDir, which fails the test if one of Chromium's children writes there as it ends.
	profile, err := os.MkdirTemp("", "mcrt-chromium")
	require.NoError(b.t, err)
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Minute)
	// Chromium's sandbox does not start as root. With no host resolving, the test is offline.
	cmd := exec.CommandContext(ctx, program, "--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage",
		"--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND", "--remote-debugging-pipe", "--user-data-dir="+profile)
	cmd.ExtraFiles = []*os.File{theirCommands, theirReplies}
	require.NoError(b.t, cmd.Start())
	_, _ = theirCommands.Close(), theirReplies.Close()
	b.commands, b.replies = commands, bufio.NewReader(replies)
	b.t.Cleanup(func() {
		_, _ = commands.WriteString(`{"id":0,"method":"Browser.close"}` + "\x00")
		_ = cmd.Wait()
		cancel()
		_, _, _ = commands.Close(), replies.Close(), os.RemoveAll(profile)
	})
}

func (b *browser) receive() message {
	text, err := b.replies.ReadBytes(0)
	require.NoError(b.t, err, "chromium has ended")
	var m message
	require.NoError(b.t, json.Unmarshal(text[:len(text)-1], &m))
	switch m.Method {
	case "Page.loadEventFired":
		b.loaded = true
	case "Runtime.exceptionThrown", "Log.entryAdded", "Page.javascriptDialogOpening":
		b.mishaps = append(b.mishaps, string(m.Params))
	case "Network.requestWillBeSent":
		var request struct{ Type string }
		if json.Unmarshal(m.Params, &request) != nil || request.Type != "Document" {
			b.mishaps = append(b.mishaps, string(m.Params))
		}
	}
	return m
}

func (b *browser) send(method string, params fields) json.RawMessage {
	b.id++
	command, err := json.Marshal(struct {
		ID        int    `json:"id"`
		Method    string `json:"method"`
		Params    fields `json:"params"`
		SessionID string `json:"sessionId,omitempty"`
	}{b.id, method, params, b.session})
	require.NoError(b.t, err)
	_, err = b.commands.Write(append(command, 0))
	require.NoError(b.t, err)
	for {
		if m := b.receive(); m.ID == b.id {
			require.Empty(b.t, string(m.Error), method)
			return m.Result
		}
	}
}

func call[Result any](b *browser, method string, params fields) (result Result) {
	require.NoError(b.t, json.Unmarshal(b.send(method, params), &result))
	return result
}

// evaluate gives the value of a JavaScript expression, or of the promise that it makes.
func evaluate[Value any](b *browser, expression string) Value {
	reply := call[struct {
		Result           struct{ Value Value }
		ExceptionDetails json.RawMessage
	}](b, "Runtime.evaluate", fields{"expression": expression, "awaitPromise": true, "returnByValue": true})
	require.Empty(b.t, string(reply.ExceptionDetails))
	return reply.Result.Value
}

// open shows a page, with a fragment after its address.
func (b *browser) open(page *Page, fragment string) {
	b.pages++
	path := filepath.Join(b.t.TempDir(), fmt.Sprint(b.pages, ".html"))
	require.NoError(b.t, os.WriteFile(path, page.HTML, 0o600))
	b.loaded = false
	b.send("Page.navigate", fields{"url": "file://" + path + fragment})
	for !b.loaded {
		b.receive()
	}
	// The first frame redraws the charts, which would take a shape from under a click.
	evaluate[bool](b, "opened.then(() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(() => done(true)))))")
}

const shift = 8 // among the protocol's modifier keys

// click presses the real mouse button over the middle of an element.
func (b *browser) click(selector string, modifiers int) {
	at := evaluate[struct{ X, Y float64 }](b, fmt.Sprintf(`{
		const element = document.querySelector(%q);
		element.scrollIntoView({block: "nearest"});
		const box = element.getBoundingClientRect();
		({x: box.x + box.width / 2, y: box.y + box.height / 2})}`, selector))
	for _, kind := range []string{"mouseMoved", "mousePressed", "mouseReleased"} {
		b.send("Input.dispatchMouseEvent", fields{"type": kind, "x": at.X, "y": at.Y, "button": "left", "clickCount": 1, "modifiers": modifiers})
	}
}

func (b *browser) pressEnter() {
	b.send("Input.dispatchKeyEvent", fields{"type": "keyDown", "key": "Enter", "text": "\r", "windowsVirtualKeyCode": 13})
}

// texts are those of all the elements that match.
func (b *browser) texts(selector string) []string {
	return evaluate[[]string](b, fmt.Sprintf("[...document.querySelectorAll(%q)].map((e) => e.value || e.textContent)", selector))
}
