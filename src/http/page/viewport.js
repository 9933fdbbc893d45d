/** @import { Point, Size } from './layout.js' */

/** Below `readable`, a picture opens at its card and scrolls, and is not shrunk to fit. */
const SCALE = { least: 0.03, readable: 0.7, opening: 1.2, most: 2.5 };

/** A scrolling window on a picture, which can be zoomed and dragged. */
export class Viewport {
  #frame;
  /** @type {{ picture: SVGElement, size: Size } | null} */
  #shown = null;
  #scale = 1;

  /** @param {HTMLElement} frame */
  constructor(frame) {
    this.#frame = frame;
    frame.addEventListener('pointermove', ({ buttons, pointerType, movementX, movementY }) => {
      if (buttons === 1 && pointerType === 'mouse') frame.scrollBy(-movementX, -movementY);
    });
  }

  /** @param {{ picture: SVGElement, size: Size, focus: Point }} drawing */
  show({ picture, size, focus }) {
    this.#shown = { picture, size };
    this.#frame.replaceChildren(picture);
    const fitting = this.#fittingScale();
    this.#place(Math.max(fitting, SCALE.readable), focus);
  }

  fit() {
    this.zoom(this.#fittingScale() / this.#scale);
  }

  /** @param {number} factor */
  zoom(factor) {
    const { scrollLeft, scrollTop, clientWidth, clientHeight } = this.#frame;
    const centre = { x: (scrollLeft + clientWidth / 2) / this.#scale, y: (scrollTop + clientHeight / 2) / this.#scale };
    this.#place(Math.min(Math.max(this.#scale * factor, SCALE.least), SCALE.most), centre);
  }

  #fittingScale() {
    const { width, height } = this.#shown?.size ?? { width: 1, height: 1 };
    return Math.min((this.#frame.offsetWidth - 2) / width, (this.#frame.offsetHeight - 2) / height, SCALE.opening);
  }

  /**
   * @param {number} scale
   * @param {Point} centre
   */
  #place(scale, centre) {
    if (this.#shown === null) return;
    const { picture, size } = this.#shown;
    const frame = this.#frame;
    this.#scale = scale;
    picture.setAttribute('width', String(size.width * scale));
    picture.setAttribute('height', String(size.height * scale));
    frame.scrollTo(centre.x * scale - frame.clientWidth / 2, centre.y * scale - frame.clientHeight / 2);
  }
}
