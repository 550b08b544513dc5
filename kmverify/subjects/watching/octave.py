"""The .m files that let Octave run a script that was written for MATLAB, on any machine.

They are written into the run's folder, and assets/octave/kmverify_start.m puts them on the path.
"""

import re
from collections.abc import Iterator
from pathlib import Path

LOCAL_FUNCTIONS = "local_functions"

# These only draw, so they do nothing where Octave cannot. One that reads a click, such as ginput,
# is not among them: a design may rest on its answer.
_DRAWING = """
    annotation area axes axis bar barh box camlight caxis cla clabel clf colorbar colormap
    comet compass contour contourf daspect drawnow errorbar ezplot figure fill fill3 findall findobj
    fplot gca gcf grid hggroup hgtransform hold image imagesc legend light lighting line linkaxes
    loglog mesh newplot orient patch pbaspect pcolor pie plot plot3 plotyy polar print quiver
    quiver3 rectangle refresh rotate3d saveas savefig scatter scatter3 semilogx semilogy sgrid
    shading shg stairs stem subplot surf text title view xlabel xlim xticklabels xticks ylabel ylim
    yticklabels yticks zgrid zlabel zlim zoom zplane
"""
# These draw only if no output is asked for.
_COMPUTING = """
    bode bodemag freqs freqz hist impulse initial lsim margin nichols nyquist pzmap ramp rlocus
    sigma step
"""
# These draw in MATLAB, and Octave may lack them. They go last on the path.
_MATLAB_DRAWING = """
    addpoints animatedline bodeplot exportgraphics gobjects histogram impulseplot initialplot
    lsimplot nexttile nyquistplot pzplot rlocusplot sgtitle stepplot subtitle suptitle tiledlayout
    xline yline yyaxis
"""
# What a script may do with a handle, or with the limits of axes that were never drawn.
_ON_A_HANDLE = """
    get horzcat max min minus mrdivide mtimes plus rdivide subsasgn subsref times uminus vertcat
"""

_DOES_NOTHING = """function varargout = {name}(varargin)
  setappdata(0, 'kmverify_drew', true);
  varargout = repmat({{kmverify_undrawn()}}, 1, nargout);
end
"""
_ONLY_COMPUTES = """function varargout = {name}(varargin)
  if nargout == 0
    setappdata(0, 'kmverify_drew', true);
  else
    originals = getappdata(0, 'kmverify_originals');
    [varargout{{1:nargout}}] = feval(originals.{name}, varargin{{:}});
  end
end
"""
# The root, 0, is there with no toolkit, and Octave's own functions keep their data in it.
_SET = """function varargout = set(handle, varargin)
  varargout = cell(1, nargout);
  if isequal(handle, 0) && ~strncmpi(varargin{{1}}, 'default', 7)
    [varargout{{:}}] = builtin('set', handle, varargin{{:}});
  end
end
"""
# A handle is an object and no number, so nothing that is made up can find its way into a design.
_HANDLE = """function handle = {name}()
  handle = class(struct(), '{name}');
end
"""
_GIVES_A_HANDLE = """function handle = {name}(varargin)
  handle = kmverify_undrawn();
end
"""
_UNNOTED = """function varargout = {name}(varargin)
  varargout = repmat({{kmverify_undrawn()}}, 1, nargout);
end
"""

_FUNCTION = re.compile(
    rb"^(?P<indent>[ \t]*)function\b(?:[^=(%#\n]*=)?[ \t]*(?:\.\.\..*\n[ \t]*)?(?P<name>\w+)",
    re.MULTILINE,
)
_BLOCK_COMMENT = re.compile(rb"^[ \t]*[%#]\{\s*$.*?^[ \t]*[%#]\}\s*$", re.MULTILINE | re.DOTALL)


def prepare(folder: Path, script: Path | None) -> None:
    """Fill the folder. With no script, Octave may still be started by a Python program."""
    # A file beside the script is the user's own function, whatever it is called.
    own = {file.stem for file in script.parent.glob("*.m")} if script else set()
    _write(folder / "drawing", _DOES_NOTHING, {*_DRAWING.split()} - own)
    _write(folder / "drawing", _UNNOTED, {"close"} - own)  # which Octave calls as it exits
    _write(folder / "drawing", _SET, {"set"} - own)
    _write(folder / "computing", _ONLY_COMPUTES, {*_COMPUTING.split()} - own)
    _write(folder / "matlab_drawing", _DOES_NOTHING, {*_MATLAB_DRAWING.split()})
    _write(folder / "matlab_drawing", _UNNOTED, {"waitfor"})  # no window will ever be closed
    handle = folder / "matlab_drawing" / "@kmverify_undrawn"
    _write(handle, _HANDLE, {"kmverify_undrawn"})
    _write(handle, _GIVES_A_HANDLE, {*_ON_A_HANDLE.split()})
    _write(handle, _UNNOTED, {"delete", "set"})
    (folder / LOCAL_FUNCTIONS).mkdir()


def write_local_functions(folder: Path, script: Path, text: bytes) -> None:
    for name, definition in _local_functions(text):
        if name == script.stem:  # it is no script, but that function's own file
            return
        (folder / LOCAL_FUNCTIONS / f"{name}.m").write_bytes(definition)


def _write(folder: Path, template: str, names: set[str]) -> None:
    folder.mkdir(exist_ok=True)
    for name in names:
        (folder / f"{name}.m").write_text(template.format(name=name))


def _local_functions(script: bytes) -> Iterator[tuple[str, bytes]]:
    """Each function of a script as a file of its own, in which its lines keep their numbers.

    MATLAB lets a script call a function that it defines further down, and Octave does not. A file
    runs up to the next function, since Octave ignores any commands after a function's end.
    """
    script = _BLOCK_COMMENT.sub(lambda comment: b"\n" * comment[0].count(b"\n"), script)
    starts: list[re.Match[bytes]] = []
    for found in _FUNCTION.finditer(script):
        is_nested = bool(starts) and len(found["indent"]) > len(starts[-1]["indent"])
        if not is_nested:
            starts.append(found)
    ends = [found.start() for found in starts[1:]] + [len(script)]
    for found, end in zip(starts, ends, strict=False):
        blank_lines = b"\n" * script.count(b"\n", 0, found.start())
        yield found["name"].decode(), blank_lines + script[found.start() : end]
