// Shows how far Python has started, says why if it cannot, and takes in files dropped on the page.
"use strict";

(function () {
  const KERNEL = "@jupyterlite/pyodide-kernel-extension:kernel";
  // Imported ahead of the first cell, which would otherwise seem to hang.
  const IMPORTS = [
    ["numpy and pandas", "pandas"],
    ["scipy", "scipy.stats"],
    ["matplotlib", "matplotlib.pyplot"],
    ["Tariffbook", "tariffbook.teaching"],
  ];
  const SLOW_SECONDS = 120;

  const notice = document.createElement("div");
  Object.assign(notice, { id: "tariffbook-notice", role: "status", hidden: true });
  const words = notice.appendChild(document.createElement("p"));
  const bar = notice.appendChild(document.createElement("progress"));
  document.body.append(notice);
  let fading;

  function say(state, text, share) {
    clearTimeout(fading);
    notice.hidden = false;
    notice.dataset.state = state;
    words.textContent = text;
    bar.style.display = state === "starting" ? "" : "none";
    if (share === undefined) bar.removeAttribute("value");
    else bar.value = share;
    if (state === "ready") fading = setTimeout(() => (notice.hidden = true), 6000);
  }

  async function run(kernel, code) {
    const request = kernel.requestExecute({ code, store_history: false });
    let printed = "";
    request.onIOPub = ({ content }) => {
      if (content.name === "stdout") printed += content.text;
    };
    const { content } = await request.done;
    if (content.status === "error") throw new Error(content.evalue);
    return printed;
  }

  async function requirePyodide() {
    const config = JSON.parse(document.getElementById("jupyter-config-data").textContent);
    const address = new URL(config.litePluginSettings[KERNEL].pyodideUrl, location);
    const reply = await fetch(address).catch(() => null);
    if (!reply?.ok) {
      throw new Error(
        `This browser cannot fetch it from ${address.host}. Check the connection and reload, or ` +
          "ask for a copy of the book that carries its own Python (tariffbook book --pyodide).",
      );
    }
  }

  const contents = () => jupyterapp.serviceManager.contents;
  const folderOf = (path) => path.split("/").slice(0, -1).join("/");

  const copiers = [];

  // Over plain HTTP from another machine, and in some private windows, a browser allows no service
  // worker, and Python cannot see the list of files. It is then given copies.
  async function shareFiles(kernel, folder) {
    // Asked without raising, since an error would cancel every cell that is waiting.
    const seen = await run(kernel, 'print(len(__import__("glob").glob("/drive/*")))');
    if (Number(seen) > 0) return;
    await run(kernel, '__import__("os").chdir(__import__("pathlib").Path.home())');
    const copy = async ({ path, name, type }) => {
      if (type !== "file" || folderOf(path) !== folder || kernel.isDisposed) return;
      const { content } = await contents().get(path, { content: true, format: "base64" });
      const bytes = `__import__("base64").b64decode(${JSON.stringify(content)})`;
      await run(kernel, `__import__("pathlib").Path(${JSON.stringify(name)}).write_bytes(${bytes});`);
    };
    copiers.push(copy);
    const waiting = {};
    contents().fileChanged.connect((_, { newValue: file }) => {
      if (!file?.path) return;
      clearTimeout(waiting[file.path]); // An upload comes in pieces.
      waiting[file.path] = setTimeout(() => copy(file), 300);
    });
    await Promise.all((await contents().get(folder, { content: true })).content.map(copy));
  }

  async function keep(file) {
    const address = await new Promise((done, failed) => {
      const reader = new FileReader();
      reader.onload = () => done(reader.result);
      reader.onerror = () => failed(reader.error);
      reader.readAsDataURL(file);
    });
    const folder = folderOf(jupyterapp.shell.currentWidget?.context?.path ?? "");
    const path = folder ? `${folder}/${file.name}` : file.name;
    const content = address.slice(address.indexOf(",") + 1);
    await contents().save(path, { type: "file", format: "base64", name: file.name, content });
    await Promise.all(copiers.map((copy) => copy({ path, name: file.name, type: "file" })));
  }

  // The list of files takes its own drops, and asks before it replaces a notebook.
  function onDrag(event) {
    if (!event.dataTransfer?.types.includes("Files") || event.target.closest?.(".jp-DirListing")) return;
    event.preventDefault();
    event.stopPropagation();
    for (const file of event.type === "drop" ? event.dataTransfer.files : []) {
      if (file.name.endsWith(".ipynb")) say("ready", "Drop a notebook on the list of files.");
      else {
        keep(file).then(
          () => say("ready", `${file.name} is now in this browser's list of files. It was sent nowhere.`),
          (error) => say("failed", `${file.name} could not be read. ${error.message}`),
        );
      }
    }
  }

  async function start(kernel, folder) {
    const began = Date.now();
    let step = "Fetching and starting Python, about 50 MB the first time";
    let share;
    const show = () => {
      const seconds = Math.round((Date.now() - began) / 1000);
      const advice = seconds > SLOW_SECONDS ? "This is slow: try reloading." : "You can read on.";
      say("starting", `${step} (${seconds} s). ${advice}`, share);
    };
    const clock = setInterval(show, 500);
    try {
      // All are asked for at once, so that they come before any cell of the reader's.
      const shared = shareFiles(kernel, folder);
      const imports = IMPORTS.map(([, module]) => run(kernel, `__import__("${module}");`));
      await requirePyodide();
      await shared;
      for (const [count, [name]] of IMPORTS.entries()) {
        [step, share] = [`Loading ${name}`, (count + 1) / (IMPORTS.length + 1)];
        await imports[count];
      }
      say("ready", "Python is ready. Choose Run, Run All Cells, or run one cell with Shift+Enter.");
    } catch (error) {
      say("failed", `Python did not start. ${error.message}`);
    } finally {
      clearInterval(clock);
    }
  }

  const started = new Set();

  // On a slow machine a tab restored from the last visit can end on top of the one asked for.
  let asked = new URLSearchParams(location.search).get("path");

  function showAsked() {
    const shell = window.jupyterapp?.shell;
    const tab = shell && [...shell.widgets("main")].find((tab) => tab.context?.path === asked);
    if (!tab) return;
    asked = null;
    jupyterapp.restored.then(() => shell.activateById(tab.id));
  }

  function watch() {
    if (asked) showAsked();
    const session = window.jupyterapp?.shell.currentWidget?.sessionContext?.session;
    const kernel = session?.kernel;
    if (!kernel || started.has(kernel.id) || kernel.status === "restarting") return;
    started.add(kernel.id);
    kernel.statusChanged.connect((_, status) => {
      if (status === "restarting") started.delete(kernel.id);
    });
    start(kernel, folderOf(session.path));
  }

  if (location.protocol === "file:") {
    say(
      "failed",
      "A browser runs no notebook from a file. In the folder that holds serve.py, run " +
        "“python serve.py”, and open the address that it prints.",
    );
  } else {
    setInterval(watch, 200);
    for (const kind of ["dragover", "drop"]) addEventListener(kind, onDrag, true);
  }
})();
