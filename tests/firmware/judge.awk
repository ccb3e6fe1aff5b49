# Prints the figures in the second file, and fails unless each one in the first is there and in range.
NR == FNR {
    if ($1 != "#") { least[$1] = $2; most[$1] = $3 }
    next
}
{
    wrong = $2 in most && ($3 < least[$2] || $3 > most[$2])
    failed += wrong
    if (!seen[$2]++ || wrong)
        printf "%-26s %9d%s%s\n", $2, $3, $2 in most ? "   limit " most[$2] : "", wrong ? "   MISSED" : ""
}
END {
    for (name in most) if (!(name in seen)) { print name " was not measured"; failed++ }
    print "Calls are in instructions, not cycles: the worst seen. Flash and stack are in bytes."
    exit failed > 0
}
