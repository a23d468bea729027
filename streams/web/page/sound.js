// Tones made in the browser. It plays none before a press, so the sound starts switched off.

let context = null;

export const isSoundOn = () => context !== null;

function play(pitches, seconds) {
  if (!context) return;
  context.resume();
  const tone = new OscillatorNode(context, { type: "triangle" });
  pitches.forEach((hertz, index) =>
    tone.frequency.setValueAtTime(hertz, context.currentTime + index * seconds),
  );
  tone.connect(context.destination);
  tone.start();
  tone.stop(context.currentTime + pitches.length * seconds);
}

export const soundAlarm = () => play(Array(6).fill([988, 740]).flat(), 0.25);
export const soundLostContact = () => play([440, 330, 220], 0.4);

export function switchSound() {
  context?.close();
  context = context ? null : new AudioContext();
  // So that the volume can be judged.
  play([740], 0.2);
}
