' Listens for workbooks that open. Leaving Protected View opens the workbook anew.
Option Explicit

Private WithEvents Listener As Application

Private Sub Workbook_Open()
    Dim book As Variant
    Set Listener = Application
    RepairSoon ThisWorkbook
    For Each book In Application.Workbooks
        RepairSoon book
    Next
End Sub

Private Sub Workbook_BeforeClose(Cancel As Boolean)
    StopWaiting
End Sub

Private Sub Listener_WorkbookOpen(ByVal Wb As Workbook)
    RepairSoon Wb
End Sub

Private Sub Listener_NewWorkbook(ByVal Wb As Workbook)
    RepairSoon Wb
End Sub
