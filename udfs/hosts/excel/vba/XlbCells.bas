' What every cell function's wrapper calls.
Option Explicit
Option Private Module

' Why the last call that failed on its way to Python did so.
Public CellFault As String

Public Function CallFunction(ByVal functionName As String, ByVal given As Variant) As Variant
    Dim sent() As Variant, result As Variant, i As Long
    On Error GoTo failed
    ReDim sent(0 To UBound(given) + 2)
    sent(0) = functionName
    sent(1) = "1900"
    If TypeName(Application.Caller) = "Range" Then sent(1) = DateSystem(Application.Caller.Worksheet.Parent)
    For i = 0 To UBound(given)
        If IsObject(given(i)) Then
            sent(i + 2) = CellValues(given(i))
        ElseIf Not IsMissing(given(i)) Then
            sent(i + 2) = given(i)
        End If
    Next
    result = CallPython("cell", sent)
    If VarType(result) = vbString Then
        If result = "@FAILED@" Then result = CVErr(xlErrValue)
    End If
    CallFunction = result
    Exit Function
failed:
    CellFault = Err.Description
    CallFunction = CVErr(xlErrValue)
End Function

Public Function DateSystem(ByVal book As Object) As String
    DateSystem = IIf(book.Date1904, "1904", "1900")
End Function

' A whole column or row is cut one cell past the sheet's last used one.
Public Function CellValues(ByVal area As Object) As Variant
    Dim used As Object, rowCount As Long, columnCount As Long
    If area.Areas.Count > 1 Then
        CellValues = CVErr(xlErrRef)
        Exit Function
    End If
    rowCount = area.Rows.Count
    columnCount = area.Columns.Count
    If rowCount > 10000 Or columnCount > 1000 Then
        Set used = area.Worksheet.UsedRange
        rowCount = Kept(rowCount, used.Row + used.Rows.Count - area.Row + 1)
        columnCount = Kept(columnCount, used.Column + used.Columns.Count - area.Column + 1)
    End If
    CellValues = ExactValues(area.Resize(rowCount, columnCount))
End Function

' Only Value tells a date from a number, but it rounds a cell in a currency format to four decimals.
Private Function ExactValues(ByVal area As Object) As Variant
    Dim found As Variant, exact As Variant, r As Long, c As Long
    On Error GoTo overflow
    found = area.Value
    If Not IsArray(found) Then
        If VarType(found) = vbCurrency Then found = area.Value2
    Else
        For c = 1 To UBound(found, 2)
            For r = 1 To UBound(found, 1)
                If VarType(found(r, c)) = vbCurrency Then
                    If IsEmpty(exact) Then exact = area.Value2
                    found(r, c) = exact(r, c)
                End If
            Next
        Next
    End If
    ExactValues = found
    Exit Function
overflow: ' An amount too large for the type Currency. Dates then go as their numbers.
    ExactValues = area.Value2
End Function

Private Function Kept(ByVal given As Long, ByVal needed As Long) As Long
    If needed < 2 Then needed = 2
    Kept = IIf(needed < given, needed, given)
End Function
