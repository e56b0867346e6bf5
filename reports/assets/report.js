// The period slider. Each live mark lists its line width in every period, with 0 where it is absent.
for (const controls of document.querySelectorAll(".periods")) {
  const [button, slider, output] = controls.querySelectorAll("button, input, output");
  const marks = [...controls.parentElement.querySelectorAll(".live")].map((mark) => [mark, mark.dataset.widths.split(" ")]);
  let timer = null;

  const show = (period) => {
    slider.value = period;
    output.textContent = output.dataset.names.split("|")[period - 1];
    for (const [mark, widths] of marks) {
      mark.style.display = Number(widths[period - 1]) ? "" : "none";
      mark.style.setProperty("--width", widths[period - 1] + "px");
    }
  };
  const stop = () => {
    clearInterval(timer);
    timer = null;
    button.textContent = "Play";
  };
  const play = () => {
    if (slider.value === slider.max) show(1);
    timer = setInterval(() => (slider.value === slider.max ? stop() : show(Number(slider.value) + 1)), 500);
    button.textContent = "Pause";
  };

  slider.addEventListener("input", () => {
    stop();
    show(Number(slider.value));
  });
  button.addEventListener("click", () => (timer ? stop() : play()));
  button.hidden = slider.hidden = false;
}
