"""The man page and the bash completion."""
import re

from .. import VERSION
from ..labs import catalog
from ..main import SUBCOMMANDS
from .helptext import Help, Section

MAN_PAGE = r""".TH OCTAVO 1 "" "Octavo {version}"
.nh
.ad l
.SH NAME
octavo \- run, watch and debug programs on a kernel that teaches virtual memory
.SH SYNOPSIS
.B octavo
.IR COMMAND " [" ARGUMENT ...]
.br
.B octavo \-\-help
|
.B \-\-version
.SH DESCRIPTION
Octavo is a 32-bit x86 kernel that runs Linux i386 programs under QEMU and shows what its memory
manager does. The commands are:
{summaries}
{commands}
.SH ENVIRONMENT
.TP
.B CHECK
If 1, boot the checked kernel.
.TP
.B OCTAVO_CFLAGS
Flags for a .c or .cpp program, in place of \-O0.
.TP
.B TMPDIR
Where a run keeps its disks.
.TP
.B XDG_CACHE_HOME
Caches go in its folder octavo (~/.cache/octavo), which may be removed between runs.
.SH SEE ALSO
The manual is in
.IR "{manual}" .
Begin with tutorial.md, or to set labs, teaching.md.
"""

COMPLETION = r"""# Bash completion for octavo, made from its --help.

# Sets what the subcommand $1 takes, or fails if there is no such subcommand.
_octavo_describe() {
    case $1 in
@COMMANDS@
        *) return 1 ;;
    esac
}

_octavo() {
    local command=octavo options valued names choices='' option='' word operands=0
    local current=${COMP_WORDS[COMP_CWORD]}
    COMPREPLY=()  # left empty, it has bash complete a file's name
    _octavo_describe octavo
    for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
        if [[ $option ]]; then
            [[ $word == = ]] || option=''
        elif [[ " $valued " == *" $word "* ]]; then
            option=$word
        elif [[ $word != -* ]] && _octavo_describe "$command $word"; then
            command+=" $word"
        elif [[ $word != -* || $word == -- ]]; then
            operands=1
        fi
    done
    # From PROGRAM on, the words are the guest's.
    [[ $operands == 1 && $command =~ ^octavo\ (run|debug)$ ]] && return
    if [[ $option ]]; then
        current=${current#=}
        case "$command $option" in
@VALUES@
        esac
    elif [[ $current == -* ]]; then
        choices=$options
    elif [[ $operands == 0 ]]; then
        choices=$names
    fi
    mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$current")
}

complete -o default -F _octavo octavo
"""
TAKE_A_LAB = (["grade"], ["lab", "export"], ["lab", "gradescope"])


def roff(text: str) -> str:
    """`text` as a line that roff prints as it is."""
    for plain, escaped in (("\\", r"\e"), ("-", r"\-"), ("'", r"\(aq"), ("`", r"\(ga")):
        text = text.replace(plain, escaped)
    return rf"\&{text}"


def section_lines(section: Section) -> list[str]:
    lines = [".SS " + roff(section.title[0].upper() + section.title[1:])]
    for term, meaning in section.entries:
        if section.title.startswith("Example"):
            lines += [".TP 4", roff(f"{term} {meaning}".strip())]
        elif term != "COMMAND":
            lines += [".TP", rf"\fB{roff(term)}\fR", roff(meaning)]
    return lines


def man_page(helps: list[Help], manual: str) -> str:
    lines = []
    for found in helps:
        lines += [".SH OCTAVO " + roff(" ".join(found.words).upper()),
                  rf"\fB{roff(found.usage)}\fR"]
        lines += [line for text in found.paragraphs for line in (".PP", roff(text))]
        lines += [line for section in found.sections for line in section_lines(section)]
    summaries = [f".TP\n.B {name}\n{roff(text)}" for name, (_, _, text) in SUBCOMMANDS.items()]
    return MAN_PAGE.format(version=VERSION, summaries="\n".join(summaries),
                           commands="\n".join(lines), manual=roff(manual).replace('"', r"\(dq"))


def completion(helps: list[Help]) -> str:
    def describe(words: list[str], options: dict[str, str], names: list[str]) -> str:
        valued = [option for option, value in options.items() if value]
        return (f"        '{' '.join(['octavo', *words])}') options='{' '.join(options)}' "
                f"valued='{' '.join(valued)}' names='{' '.join(names)}' ;;")

    labs = [lab.name for lab in catalog.all_labs()]
    policies = [name for found in helps for name in found.terms("Policies")]
    commands = [describe([], {"--help": "", "--version": ""}, list(SUBCOMMANDS))]
    values = []
    for found in helps:
        commands.append(describe(found.words, found.options(),
                                 labs if found.words in TAKE_A_LAB else found.subcommands()))
        meanings = {term.split()[0]: meaning for section in found.sections
                    for term, meaning in section.entries}
        for option, value in found.options().items():
            if option == "--policy":  # no kernel can see the future
                choices = [name for name in policies if name != "opt" or found.words == ["sim"]]
            elif value.startswith("{"):
                choices = re.findall(r"[\w-]+", value)
            elif value and re.fullmatch(r"([\w-]+(, | or ))+[\w-]+", meanings.get(option, "")):
                choices = re.split(", | or ", meanings[option])
            else:
                continue
            values.append(f"            'octavo {' '.join(found.words)} {option}') "
                          f"choices='{' '.join(choices)}' ;;")
    return COMPLETION.replace("@COMMANDS@", "\n".join(commands)).replace("@VALUES@",
                                                                         "\n".join(values))
